// SPDX-License-Identifier: GPL-3.0-or-later
#include "toeplitz.h"
#include "kernels/fft.h"
#include "kernels/simd/levinson.h"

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
std::vector<cdouble> inverse_column(const std::vector<cdouble>& column)
{
    // Six planes: the reversed column's real and imaginary parts, the result's, and two for work.
    const int order = column.size();
    std::vector<double> planes(6 * order);
    for (int i = 0; i < order; i++) {
        planes[i] = column[order - 1 - i].real();
        planes[order + i] = column[order - 1 - i].imag();
    }
    const double norm = std::sqrt(levinson(planes.data(), order));
    std::vector<cdouble> result(order);
    for (int i = 0; i < order; i++)
        result[i] = cdouble(planes[2 * order + i], planes[3 * order + i]) / norm;
    return result;
}

} // namespace

toeplitz_inverse::toeplitz_inverse(const std::vector<cdouble>& first_column)
    : d_order(first_column.size()), d_fft_len(fast_length(2 * d_order - 1))
{
    const auto a = inverse_column(first_column);
    for (int i = 0; i < d_order; i++)
        d_trace += (d_order - 2 * i) * std::norm(a[i]);

    fft transform(d_fft_len);
    for (const int which : {0, 1}) {
        cfloat* column = transform.input();
        std::fill_n(column, d_fft_len, cfloat{});
        for (int i = which; i < d_order; i++)
            column[i] = cfloat((which ? std::conj(a[d_order - i]) : a[i]) / double(d_fft_len));
        d_factors[which].resize(d_fft_len);
        transform.forward({column}, d_factors[which].data());
    }
}

void toeplitz_inverse::apply(const cfloat* in, cfloat* out) const
{
    fft transform(d_fft_len);
    const auto transform_padded = [&](const cfloat* values, float sign) {
        scale(transform.input(), values, sign, d_order);
        std::fill(transform.input() + d_order, transform.input() + d_fft_len, cfloat{});
        return transform.forward({transform.input()});
    };
    const cfloat* transformed = transform_padded(in, 1);
    buffer spectrum(transformed, transformed + d_fft_len), sum(d_fft_len);
    for (const int which : {0, 1}) {
        const cfloat* factor = d_factors[which].data();
        const cfloat* half_way = transform.inverse(conjugate_product(spectrum.data(), factor));
        add(sum.data(), product(transform_padded(half_way, which ? -1 : 1), factor), d_fft_len);
    }
    std::copy_n(transform.inverse({sum.data()}), d_order, out);
}

} // namespace gr::jrc::kernels
