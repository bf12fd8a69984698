// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

namespace gr::jrc::kernels {

/*!
 * The power of maps [channel][row][tap], mixed by the square matrix `whitener` and summed
 * over the channels. Unless `step` is 0, each row first gets half of those `step` above and below
 * it, which is a Hann taper in slow time.
 */
void tapered_power(const cube& maps, const cfloat* whitener, int step, float* out);

} // namespace gr::jrc::kernels
