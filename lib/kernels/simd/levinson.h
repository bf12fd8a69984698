// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::jrc::kernels {

//! Levinson's recursion, which returns the prediction error. taps/toeplitz.cc lays out the planes.
double levinson(double* planes, int order);

} // namespace gr::jrc::kernels
