// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

namespace gr::jrc::kernels {

/*!
 * The tapered 2-D FFT of one channel estimate, taps[symbol][tap], as out[doppler bin][tap]
 * with rows padded(taps.len) apart.
 *
 * Symbol m is first delayed by shifts[m] samples, which undoes range walk. carrier_taper has
 * fft_len weights in FFT order, and symbol_taper one per symbol.
 */
void delay_doppler(const cube& taps,
                   const double* shifts,
                   const cfloat* carrier_taper,
                   int fft_len,
                   const cfloat* symbol_taper,
                   cfloat* out);

} // namespace gr::jrc::kernels
