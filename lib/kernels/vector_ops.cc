// SPDX-License-Identifier: GPL-3.0-or-later
#include "vector_ops.h"
#include "fft.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::jrc::kernels {

void multiply(cfloat* out, const cfloat* a, const cfloat* b, int len)
{
    volk_32fc_x2_multiply_32fc(out, a, b, len);
}

void multiply_conjugate(cfloat* out, const cfloat* a, const cfloat* b, int len)
{
    volk_32fc_x2_multiply_conjugate_32fc(out, a, b, len);
}

JRC_VECTORISED void scale(cfloat* out, const cfloat* in, cfloat factor, int len)
{
    for (int i = 0; i < len; i++)
        out[i] = factor * in[i];
}

JRC_VECTORISED void add_scaled(cfloat* out, const cfloat* in, cfloat factor, int len)
{
    for (int i = 0; i < len; i++)
        out[i] += factor * in[i];
}

JRC_VECTORISED void add_product(cfloat* out, const cfloat* a, const cfloat* b, int len)
{
    for (int i = 0; i < len; i++)
        out[i] += a[i] * b[i];
}

cfloat inner(const cfloat* a, const cfloat* b, int len)
{
    cfloat sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, a, b, len);
    return sum;
}

JRC_VECTORISED cdouble precise_inner(const cfloat* a, const cfloat* b, int len)
{
    const auto *x = reinterpret_cast<const float*>(a), *y = reinterpret_cast<const float*>(b);
    double real = 0, imag = 0;
#pragma omp simd reduction(+ : real, imag)
    for (int i = 0; i < len; i++) {
        const double xr = x[2 * i], xi = x[2 * i + 1], yr = y[2 * i], yi = y[2 * i + 1];
        real += xr * yr + xi * yi;
        imag += xi * yr - xr * yi;
    }
    return {real, imag};
}

void phase_ramp(cfloat* out, int len, double start, double step)
{
    // A short table times one exact phasor per block: no rounding error builds up along the ramp.
    constexpr int block = 64;
    cfloat table[block];
    const cdouble per_sample = turns(step), per_block = turns(step * block);
    cdouble phasor = 1;
    for (auto& entry : table) {
        entry = cfloat(phasor);
        phasor *= per_sample;
    }
    phasor = turns(start);
    for (int i = 0; i < len; i += block, phasor *= per_block)
        scale(out + i, table, cfloat(phasor), std::min(block, len - i));
}

void delay_spectrum(cfloat* out, int len, double delay)
{
    const int n_negative = len / 2, n_positive = len - n_negative;
    phase_ramp(out, n_positive, 0, -delay / len);
    phase_ramp(out + n_positive, n_negative, delay * n_negative / len, -delay / len);
}

buffer derivative_spectrum(int len)
{
    buffer spectrum(len);
    for (int k = 0; k < len; k++)
        spectrum[k] = cfloat(0, 2 * M_PI * frequency_of(k, len) / len);
    return spectrum;
}

} // namespace gr::jrc::kernels
