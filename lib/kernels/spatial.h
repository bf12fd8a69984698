// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "vector_ops.h"

namespace gr::jrc::kernels {

//! out[i][j] = the sum of y_i conj(y_j).
void covariance(const cube& y, cdouble* out);

//! out[i] = the sum of |y_i|^2.
void energy(const cube& y, double* out);

//! out[i] = the sum over j of weights[i][j] y_j, for n_out channels.
void mix(const cube& y, const cfloat* weights, int n_out, cfloat* out);

//! Filter each channel's one long row by its own taps. out has n_taps - 1 fewer samples a channel.
void filter_channels(const cube& y, const cfloat* taps, int n_taps, cfloat* out);

} // namespace gr::jrc::kernels
