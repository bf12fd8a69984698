// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

namespace gr::jrc::kernels {

//! out[i][j] = the sum of y_i conj(y_j), over every `step`-th symbol.
void covariance(const cube& y, int step, cdouble* out);

//! Complete a Hermitian matrix from the entries below its diagonal.
void mirror_lower(cdouble* matrix, int size);

} // namespace gr::jrc::kernels
