// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/reference.h"

// Echoes within the prefix that are too slow to cause ICI. All those of one Doppler together are a
// frequency response for each channel. `spectra` are the unnormalised FFTs of the received windows.
namespace gr::jrc::kernels {

//! out[filter][channel][subcarrier] is the sum over the symbols of `spectra`, times the conjugate
//! of TX's, times filters[filter][symbol].
void doppler_filters(const reference& tx, rows filters, const cube& spectra, cfloat* out);

//! out = `spectra` less those of TX after the frequency responses [channel][subcarrier].
void subtract_static(const reference& tx,
                     const cfloat* responses,
                     const cube& spectra,
                     cfloat* out);

} // namespace gr::jrc::kernels
