// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk_alloc.hh>

#include <cmath>
#include <complex>

// Loops that VOLK lacks are compiled for AVX2 and AVX-512 as well, and the loader picks one.
#if defined(__x86_64__) && defined(__linux__) && defined(__GNUC__) && !defined(__clang__)
#define JRC_VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define JRC_VECTORISED
#endif

namespace gr::jrc::kernels {

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;
using buffer = volk::vector<cfloat>;

//! Contiguous samples, [channel][symbol][sample].
struct cube {
    const cfloat* data;
    int n_channels, n_symbols, len;

    std::size_t offset(int channel, int symbol) const
    {
        return (static_cast<std::size_t>(channel) * n_symbols + symbol) * len;
    }
    const cfloat* row(int channel, int symbol) const { return data + offset(channel, symbol); }
};

//! exp(j 2 pi count)
inline cdouble turns(double count)
{
    return std::polar(1.0, 2 * M_PI * (count - std::floor(count)));
}

//! The power ratio of that many decibels.
inline double from_db(double db)
{
    return std::pow(10.0, db / 10);
}

void multiply(cfloat* out, const cfloat* a, const cfloat* b, int len);

//! out = a conj(b)
void multiply_conjugate(cfloat* out, const cfloat* a, const cfloat* b, int len);

//! out = factor in
void scale(cfloat* out, const cfloat* in, cfloat factor, int len);

//! out += factor in
void add_scaled(cfloat* out, const cfloat* in, cfloat factor, int len);

//! out += a b
void add_product(cfloat* out, const cfloat* a, const cfloat* b, int len);

//! The sum of a conj(b).
cfloat inner(const cfloat* a, const cfloat* b, int len);

//! The same in double precision, for sums that must span the input's whole dynamic range.
cdouble precise_inner(const cfloat* a, const cfloat* b, int len);

//! out[i] = exp(j 2 pi (start + step i))
void phase_ramp(cfloat* out, int len, double start, double step);

//! The spectrum, in FFT order, of a delay of that many samples.
void delay_spectrum(cfloat* out, int len, double delay);

//! The spectrum, in FFT order, that takes the derivative per sample.
buffer derivative_spectrum(int len);

} // namespace gr::jrc::kernels
