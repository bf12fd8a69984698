// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

namespace gr::jrc::kernels {

//! How TX's power is spread over the subcarriers, in FFT order, and over the symbols.
struct power_spread {
    int fft_len, n_symbols;
    const double *carrier_shares, *symbol_shares;
    double centre_frequency; //!< radians a sample
    const double* slow_time; //!< each symbol's phase, for a Doppler of 1
    double cfo;              //!< subcarriers, for a Doppler of 1
};

/*!
 * The inner products of `count` point echoes and their derivatives, as expected over random data.
 * The rows and columns of `out` are the echoes, their derivatives by delay, and those by Doppler.
 * Each product has one factor from frequency, one from slow time and one from fast time. The rows
 * are conjugated. Like the filters of correlate_echoes(), their derivatives by Doppler hold the CFO
 * fixed; the columns' do not.
 *
 * With `less_static`, every shape has lost its mean over the symbols.
 */
void expected_products(const power_spread& tx,
                       const double* delays,
                       const double* dopplers,
                       int count,
                       bool less_static,
                       cdouble* out);

} // namespace gr::jrc::kernels
