// SPDX-License-Identifier: GPL-3.0-or-later
#include "toeplitz.h"
#include "fft.h"

#include <algorithm>

namespace gr::jrc::kernels {
namespace {

int fast_length(int at_least)
{
    for (int power = 1;; power *= 2)
        for (const int factor : {4, 5, 6})
            if (factor * power >= at_least)
                return factor * power;
}

//! The first column of the inverse, divided by the square root of its first entry.
JRC_VECTORISED std::vector<cdouble> levinson(const std::vector<cdouble>& column)
{
    const int order = column.size();
    // Real and imaginary parts apart, and a reversed copy, keep every loop a plain forward one.
    std::vector<double> storage(6 * order);
    double *t_re = storage.data(), *t_im = t_re + order;
    double *a_re = t_im + order, *a_im = a_re + order;
    double *b_re = a_im + order + order - 1, *b_im = b_re + order;
    for (int i = 0; i < order; i++) {
        t_re[i] = column[order - 1 - i].real();
        t_im[i] = column[order - 1 - i].imag();
    }
    a_re[0] = b_re[0] = 1;
    double error = column[0].real();
    for (int n = 1; n < order; n++) {
        const double *row_re = t_re + order - 1 - n, *row_im = t_im + order - 1 - n;
        double k_re = 0, k_im = 0;
#pragma omp simd reduction(+ : k_re, k_im)
        for (int i = 0; i < n; i++) {
            k_re += row_re[i] * a_re[i] - row_im[i] * a_im[i];
            k_im += row_re[i] * a_im[i] + row_im[i] * a_re[i];
        }
        k_re /= -error;
        k_im /= -error;
        b_re--;
        b_im--;
#pragma omp simd
        for (int i = 0; i <= n; i++) {
            const double ar = a_re[i], ai = a_im[i], br = b_re[i], bi = b_im[i];
            a_re[i] = ar + k_re * br - k_im * bi;
            a_im[i] = ai + k_re * bi + k_im * br;
            b_re[i] = br + k_re * ar + k_im * ai;
            b_im[i] = bi + k_re * ai - k_im * ar;
        }
        error *= 1 - k_re * k_re - k_im * k_im;
    }
    std::vector<cdouble> result(order);
    for (int i = 0; i < order; i++)
        result[i] = cdouble(a_re[i], a_im[i]) / std::sqrt(error);
    return result;
}

} // namespace

toeplitz_inverse::toeplitz_inverse(const std::vector<cdouble>& first_column)
    : d_order(first_column.size()), d_fft_len(fast_length(2 * d_order - 1))
{
    const auto a = levinson(first_column);
    for (int i = 0; i < d_order; i++)
        d_trace += (d_order - 2 * i) * std::norm(a[i]);

    auto& forward = transforms_of(d_fft_len).forward;
    for (const int which : {0, 1}) {
        cfloat* column = forward.get_inbuf();
        std::fill_n(column, d_fft_len, cfloat{});
        for (int i = which; i < d_order; i++)
            column[i] = cfloat((which ? std::conj(a[d_order - i]) : a[i]) / double(d_fft_len));
        forward.execute();
        d_factors[which].assign(forward.get_outbuf(), forward.get_outbuf() + d_fft_len);
    }
}

void toeplitz_inverse::apply(const cfloat* in, cfloat* out) const
{
    auto& [forward, inverse] = transforms_of(d_fft_len);
    const auto transform_padded = [this, &plan = forward](const cfloat* values, float sign) {
        scale(plan.get_inbuf(), values, sign, d_order);
        std::fill(plan.get_inbuf() + d_order, plan.get_inbuf() + d_fft_len, cfloat{});
        plan.execute();
        return plan.get_outbuf();
    };
    thread_local buffer spectrum, sum;
    const cfloat* transformed = transform_padded(in, 1);
    spectrum.assign(transformed, transformed + d_fft_len);
    sum.assign(d_fft_len, cfloat{});
    for (const int which : {0, 1}) {
        const cfloat* factor = d_factors[which].data();
        multiply_conjugate(inverse.get_inbuf(), spectrum.data(), factor, d_fft_len);
        inverse.execute();
        add_product(
            sum.data(), transform_padded(inverse.get_outbuf(), which ? -1 : 1), factor, d_fft_len);
    }
    std::copy(sum.begin(), sum.end(), inverse.get_inbuf());
    inverse.execute();
    std::copy_n(inverse.get_outbuf(), d_order, out);
}

} // namespace gr::jrc::kernels
