// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/reference.h"

// All static echoes within the prefix together are one frequency response for each channel.
namespace gr::jrc::kernels {

//! out[channel][subcarrier] is the mean over the symbols of y's cell times the conjugate of TX's.
void correlate_static(const reference& tx, const cube& y, cfloat* out);

//! out = y less TX after the frequency responses [channel][subcarrier].
void subtract_static(const reference& tx, const cfloat* responses, const cube& y, cfloat* out);

} // namespace gr::jrc::kernels
