// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/vector_ops.h"
#include "levinson.h"
#include "targets.h"

#define HWY_TARGET_INCLUDE "kernels/simd/matrix_loops.cc"
#include <hwy/foreach_target.h>

#include "lanes-inl.h"

// Products of matrices with long rows, in tiles whose sums stay in registers.
HWY_BEFORE_NAMESPACE();
namespace gr::jrc::kernels::HWY_NAMESPACE {

constexpr int n_registers = width == 16 || HWY_ARCH_ARM_A64 ? 32 : 16;

//! Call tile(size, first) for tiles of `most` rows, and for one smaller tile of the rest.
template <int most, typename Tile>
HWY_INLINE void for_each_tile(int first, int count, Tile tile)
{
    for (; first + most <= count; first += most)
        tile(std::integral_constant<int, most>(), first);
    if constexpr (most > 1)
        for_each_tile<most - 1>(first, count, tile);
}

template <int n_out, int n_values, typename Tag>
HWY_INLINE void
mix_tile(Tag tag, output_rows out, rows base, const cfloat* weights, rows in, int at)
{
    // Where the registers suffice, the weights' imaginary parts get sums of their own. That
    // shortens the chains of additions, and leaves one product with j for the end.
    constexpr bool apart = n_out <= n_registers / 16;
    Vec<Tag> sums[n_out][n_values], over_j[n_out][n_values];
    for (int i = 0; i < n_out; i++)
        for (int v = 0; v < n_values; v++) {
            sums[i][v] = over_j[i][v] = Zero(tag);
            if (base.first)
                sums[i][v] = load(tag, base.first + i * base.pitch + at + v * per_vector);
        }
    for (int j = 0; j < in.count; j++)
        for (int v = 0; v < n_values; v++) {
            const auto x = load(tag, in.first + j * in.pitch + at + v * per_vector);
            for (int i = 0; i < n_out; i++) {
                const cfloat& weight = weights[i * in.count + j];
                sums[i][v] = MulAdd(Set(tag, weight.real()), x, sums[i][v]);
                if constexpr (apart)
                    over_j[i][v] = MulAdd(Set(tag, weight.imag()), x, over_j[i][v]);
                else
                    sums[i][v] = MulAdd(Set(tag, weight.imag()), times_j(x), sums[i][v]);
            }
        }
    for (int i = 0; i < n_out; i++)
        for (int v = 0; v < n_values; v++)
            store(out.first + i * out.pitch + at + v * per_vector,
                  apart ? sums[i][v] + times_j(over_j[i][v]) : sums[i][v]);
}

void mix(output_rows out, rows base, const cfloat* weights, rows in, int len)
{
    for_each_tile<4>(0, out.count, [=](auto size, int first) HWY_ATTR {
        constexpr int n_out = decltype(size)::value,
                      n_values = n_out * 4 <= n_registers / 2 ? 4 : 2;
        const output_rows to{out.first + first * out.pitch, n_out, out.pitch};
        const rows onto{base.first ? base.first + first * base.pitch : nullptr, n_out, base.pitch};
        const cfloat* own = weights + std::ptrdiff_t{first} * in.count;
        int at = 0;
        for (; at + n_values * per_vector <= len; at += n_values * per_vector)
            mix_tile<n_out, n_values>(all, to, onto, own, in, at);
        for_each_sample(len - at, [&](auto tag, int i) JRC_LAMBDA {
            mix_tile<n_out, 1>(tag, to, onto, own, in, at + i);
        });
    });
}

template <int n_a, int n_b>
void inner_tile(cdouble* out, int out_pitch, rows a, rows b, int len)
{
    lanes real[n_a][n_b], imag[n_a][n_b];
    for (int i = 0; i < n_a; i++)
        for (int j = 0; j < n_b; j++)
            real[i][j] = imag[i][j] = Zero(all);
    const auto add = [&](auto read) JRC_LAMBDA {
        lanes y[n_b], jy[n_b];
        for (int j = 0; j < n_b; j++)
            jy[j] = times_j(y[j] = read(b.first + j * b.pitch));
        for (int i = 0; i < n_a; i++) {
            const lanes x = read(a.first + i * a.pitch);
            for (int j = 0; j < n_b; j++) {
                real[i][j] = MulAdd(x, y[j], real[i][j]);
                imag[i][j] = MulAdd(x, jy[j], imag[i][j]);
            }
        }
    };
    int at = 0;
    for (; at + per_vector <= len; at += per_vector)
        add([=](const cfloat* row) JRC_LAMBDA { return load(all, row + at); });
    if (at < len) {
        // The last whole vector, without the samples that are counted already.
        const auto counted = FirstN(all, 2 * (at + per_vector - len));
        add([=](const cfloat* row)
                JRC_LAMBDA { return IfThenZeroElse(counted, load(all, row + len - per_vector)); });
    }
    unrolled<n_a * n_b>([&](auto n) JRC_LAMBDA {
        constexpr int i = n / n_b, j = n % n_b;
        out[i * out_pitch + j] += cdouble(sum(all, real[i][j]), sum(all, imag[i][j]));
    });
}

cdouble precise_inner(const cfloat* a, const cfloat* b, int len)
{
    const ScalableTag<double> doubles;
    const Rebind<float, decltype(doubles)> half;
    constexpr int step = MaxLanes(half) / 2;
    auto real = Zero(doubles), imag = Zero(doubles);
    int i = 0;
    for (; i + step <= len; i += step) {
        const auto x = PromoteTo(doubles, load(half, a + i));
        real = MulAdd(x, PromoteTo(doubles, load(half, b + i)), real);
        imag = MulAdd(x, PromoteTo(doubles, times_j(load(half, b + i))), imag);
    }
    cdouble total(sum(doubles, real), sum(doubles, imag));
    for (; i < len; i++)
        total += cdouble(a[i]) * std::conj(cdouble(b[i]));
    return total;
}

void add_inner_products(cdouble* out, rows a, rows b, int len, bool lower)
{
    if (len < per_vector) {
        for (int i = 0; i < a.count; i++)
            for (int j = 0; j < b.count; j++)
                *out++ += precise_inner(a.first + i * a.pitch, b.first + j * b.pitch, len);
        return;
    }
    constexpr int block = 256 * per_vector; // bounds the rounding error of a sum in floats
    for (int start = 0, count; start < len; start += count) {
        count = len - start < block + per_vector ? len - start : block;
        for_each_tile<2>(0, b.count, [=](auto n_b, int j) JRC_LAMBDA {
            for_each_tile<n_registers / 8>(lower ? j : 0, a.count, [=](auto n_a, int i) JRC_LAMBDA {
                inner_tile<n_a, decltype(n_b)::value>(out + i * b.count + j,
                                                      b.count,
                                                      {a.first + i * a.pitch + start, n_a, a.pitch},
                                                      {b.first + j * b.pitch + start, n_b, b.pitch},
                                                      count);
            });
        });
    }
}

// Real and imaginary parts apart, and a reversed copy, keep every loop a plain forward one.
double levinson(double* planes, int order)
{
    const double *t_re = planes, *t_im = t_re + order;
    double *a_re = planes + 2 * order, *a_im = a_re + order;
    double *b_re = a_im + order + order - 1, *b_im = b_re + order;
    a_re[0] = b_re[0] = 1;
    double error = t_re[order - 1];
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
    return error;
}

} // namespace gr::jrc::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jrc::kernels {

HWY_EXPORT(mix);
void mix(output_rows out, rows base, const cfloat* weights, rows in, int len)
{
    HWY_DYNAMIC_DISPATCH(mix)(out, base, weights, in, len);
}

HWY_EXPORT(add_inner_products);
void add_inner_products(cdouble* out, rows a, rows b, int len, bool lower)
{
    HWY_DYNAMIC_DISPATCH(add_inner_products)(out, a, b, len, lower);
}

HWY_EXPORT(precise_inner);
cdouble precise_inner(const cfloat* a, const cfloat* b, int len)
{
    return HWY_DYNAMIC_DISPATCH(precise_inner)(a, b, len);
}

HWY_EXPORT(levinson);
double levinson(double* planes, int order)
{
    return HWY_DYNAMIC_DISPATCH(levinson)(planes, order);
}

} // namespace gr::jrc::kernels
#endif
