// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

namespace gr::jrc::kernels {

//! out[i][j] = the sum of a_i conj(a_j), where a_i is spectra[i], in FFT order, delayed by
//! delays[i].
void delayed_inner_products(rows spectra, const double* delays, int len, cdouble* out);

} // namespace gr::jrc::kernels
