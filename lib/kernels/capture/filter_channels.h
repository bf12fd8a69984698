// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

namespace gr::jrc::kernels {

//! Filter each channel's one long row by its own taps. out has n_taps - 1 fewer samples a channel.
void filter_channels(const cube& y, const cfloat* taps, int n_taps, cfloat* out);

} // namespace gr::jrc::kernels
