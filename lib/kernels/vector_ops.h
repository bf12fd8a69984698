// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/instruction_sets.h"
#include "memory.h"

#include <cmath>

// What the kernels are made of. An output may be one of the inputs, but must not overlap it in
// part.
namespace gr::jrc::kernels {

using buffer = std::vector<cfloat, recycling_allocator<cfloat>>;

//! Contiguous samples, [channel][symbol][sample].
struct cube {
    const cfloat* data;
    int n_channels, n_symbols, len;

    std::ptrdiff_t offset(int channel, int symbol) const
    {
        return (std::ptrdiff_t{channel} * n_symbols + symbol) * len;
    }
    const cfloat* row(int channel, int symbol) const { return data + offset(channel, symbol); }

    //! One symbol on all channels.
    rows symbol(int index) const { return {row(0, index), n_channels, offset(1, 0)}; }
};

//! exp(j 2 pi count)
inline cdouble turns(double count)
{
    return std::polar(1.0, 2 * M_PI * (count - std::floor(count)));
}

//! sin(pi x) / (pi x)
inline double sinc(double x)
{
    return x == 0 ? 1 : std::sin(M_PI * x) / (M_PI * x);
}

//! The power ratio of that many decibels.
inline double from_db(double db)
{
    return std::pow(10.0, db / 10);
}

//! A row length that keeps rows aligned, and keeps them from competing for the same cache lines.
inline int padded(int len)
{
    return (len + 15) / 16 * 16 | 16;
}

inline operand product(const cfloat* a, const cfloat* b)
{
    return {a, b, false};
}

//! a conj(b)
inline operand conjugate_product(const cfloat* a, const cfloat* b)
{
    return {a, b, true};
}

inline void assign(cfloat* out, operand in, int len)
{
    simd().samples.assign(out, in, len);
}

inline void add(cfloat* out, operand in, int len)
{
    simd().samples.add(out, in, len);
}

//! out = from - in
inline void subtract(cfloat* out, const cfloat* from, operand in, int len)
{
    simd().samples.subtract(out, from, in, len);
}

//! out += weight a conj(b)
inline void add_matched(cfloat* out, const cfloat* a, const cfloat* b, cfloat weight, int len)
{
    simd().samples.add_matched(out, a, b, weight, len);
}

//! out[i] = in[i] exp(j 2 pi (start + step i)), where a null input stands for ones.
inline void turn(cfloat* out, const cfloat* in, double start, double step, int len)
{
    simd().samples.turn(out, in, start, step, len);
}

//! out[i] += slope (i - centre) in[i]
inline void add_sloped(cfloat* out, const cfloat* in, float slope, float centre, int len)
{
    simd().samples.add_sloped(out, in, slope, centre, len);
}

//! out[i] = the sum over k of coefficients[k][i] (first + step i)^k
inline void polynomial(cfloat* out, rows coefficients, float first, float step, int len)
{
    simd().samples.polynomial(out, coefficients, first, step, len);
}

//! out[i] = base[i] + the sum over j of weights[i][j] in[j], where a null base stands for zeros.
inline void mix(output_rows out, rows base, const cfloat* weights, rows in, int len)
{
    simd().matrices.mix(out, base, weights, in, len);
}

//! out = factor in
inline void scale(cfloat* out, const cfloat* in, cfloat factor, int len)
{
    mix({out}, {nullptr}, &factor, {in}, len);
}

//! out += factor in
inline void add_scaled(cfloat* out, const cfloat* in, cfloat factor, int len)
{
    mix({out}, {out}, &factor, {in}, len);
}

//! out[i][j] += the sum of a[i] conj(b[j]). With `lower`, only entries with j <= i are sure.
inline void add_inner_products(cdouble* out, rows a, rows b, int len, bool lower = false)
{
    simd().matrices.add_inner_products(out, a, b, lower, len);
}

//! The sum of a conj(b).
inline cdouble inner(const cfloat* a, const cfloat* b, int len)
{
    cdouble sum;
    add_inner_products(&sum, {a}, {b}, len);
    return sum;
}

//! The same in double precision, for sums that must span the input's whole dynamic range.
inline cdouble precise_inner(const cfloat* a, const cfloat* b, int len)
{
    return simd().matrices.precise_inner(a, b, len);
}

//! Complex Gaussian noise, the same to rounding on every processor. `random` gives 64 bits a call.
template <typename Generator>
void fill_with_noise(cfloat* out, Generator& random, float rms, int len)
{
    std::uint32_t seeds[4 * n_generators];
    for (auto& seed : seeds)
        seed = random() >> 32;
    simd().samples.gaussian(out, seeds, rms, len);
}

//! The spectrum `in`, in FFT order, after a delay of that many samples. Null stands for ones.
inline void delay_spectrum(cfloat* out, const cfloat* in, double delay, int len)
{
    simd().samples.delay(out, in, delay, len);
}

} // namespace gr::jrc::kernels
