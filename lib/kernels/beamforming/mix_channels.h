// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

namespace gr::jrc::kernels {

//! out[i] = the sum over j of weights[i][j] y_j, for n_out channels.
void mix_channels(const cube& y, const cfloat* weights, int n_out, cfloat* out);

} // namespace gr::jrc::kernels
