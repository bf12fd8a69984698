// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "memory.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>

// What the kernels are made of; the loops are in simd/. An output may be one of the inputs, but
// must not overlap it in part.
namespace gr::jrc::kernels {

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;
using buffer = std::vector<cfloat, recycling_allocator<cfloat>>;

//! The samples `values`, or their products with `factors`, or with the factors' conjugates.
struct operand {
    const cfloat* values;
    const cfloat* factors = nullptr;
    bool conjugate = false;
};

//! Rows of samples, `pitch` apart.
template <typename Sample>
struct rows_of {
    Sample* first;
    int count = 1;
    std::ptrdiff_t pitch = 0;
};
using rows = rows_of<const cfloat>;
using output_rows = rows_of<cfloat>;

/*!
 * Call this for each row in turn. Every so often it pulls the next ones into the cache. An FFT
 * reads and writes in strides, which the processor cannot foresee, and would wait for each line.
 */
inline void read_ahead(rows all, int row)
{
    constexpr int burst = 8192, line = 8; // samples
    const int at_once = std::max<int>(1, burst / all.pitch);
    if (row % at_once)
        return;
    // Real reads: unlike hints, they start the processor's own prefetching.
    const volatile float* values = reinterpret_cast<const float*>(all.first + row * all.pitch);
    const int len = std::min<int>(std::min(at_once, all.count - row) * all.pitch, 4 * burst);
    for (int i = 0; i < len; i += line)
        static_cast<void>(values[2 * i]);
}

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

    //! All symbols of one channel.
    rows channel(int index) const { return {row(index, 0), n_symbols, len}; }

    //! As many samples, elsewhere.
    cube at(const cfloat* other) const { return {other, n_channels, n_symbols, len}; }

    //! For a loop over the symbols that takes all channels of each.
    void read_ahead(int symbol) const
    {
        for (int i = 0; i < n_channels; i++)
            kernels::read_ahead(channel(i), symbol);
    }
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

void assign(cfloat* out, operand in, int len);

void add(cfloat* out, operand in, int len);

//! out = from - in
void subtract(cfloat* out, const cfloat* from, operand in, int len);

//! out += weight a conj(b)
void add_matched(cfloat* out, const cfloat* a, const cfloat* b, cfloat weight, int len);

//! out[i] = in[i] exp(j 2 pi (start + step i)), where a null input stands for ones.
void turn(cfloat* out, const cfloat* in, double start, double step, int len);

//! out[i] += slope (i - centre) in[i]
void add_sloped(cfloat* out, const cfloat* in, float slope, float centre, int len);

//! out[i] = the sum over k of coefficients[k][i] (first + step i)^k
void polynomial(cfloat* out, rows coefficients, float first, float step, int len);

//! out[i] = base[i] + the sum over j of weights[i][j] in[j], where a null base stands for zeros.
void mix(output_rows out, rows base, const cfloat* weights, rows in, int len);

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
void add_inner_products(cdouble* out, rows a, rows b, int len, bool lower = false);

//! The sum of a conj(b).
inline cdouble inner(const cfloat* a, const cfloat* b, int len)
{
    cdouble sum;
    add_inner_products(&sum, {a}, {b}, len);
    return sum;
}

//! The same in double precision, for sums that must span the input's whole dynamic range.
cdouble precise_inner(const cfloat* a, const cfloat* b, int len);

constexpr int n_generators = 16; //!< of noise, side by side; each has four words of state
void gaussian(cfloat* out, const std::uint32_t* seeds, float rms, int len);

//! Complex Gaussian noise, the same to rounding on every processor. `random` gives 64 bits a call.
template <typename Generator>
void fill_with_noise(cfloat* out, Generator& random, float rms, int len)
{
    std::uint32_t seeds[4 * n_generators];
    for (auto& seed : seeds)
        seed = random() >> 32;
    gaussian(out, seeds, rms, len);
}

//! The spectrum `in`, in FFT order, after a delay of that many samples. Null values stand for ones.
void delay_product(cfloat* out, operand in, double delay, int len);

inline void delay_spectrum(cfloat* out, const cfloat* in, double delay, int len)
{
    delay_product(out, {in}, delay, len);
}

} // namespace gr::jrc::kernels
