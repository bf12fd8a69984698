// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

#include <vector>

namespace gr::jrc::kernels {

/*!
 * The power of `factor` y at each place in the FFT window, summed over every `step`-th channel and
 * averaged over five neighbouring places. out[0] is its mean over these symbols, and out[1] its
 * median. If y comes `transformed`, it holds the windows' spectra.
 */
void window_power(const cube& y,
                  bool transformed,
                  const std::vector<int>& symbols,
                  int step,
                  float factor,
                  float* out);

} // namespace gr::jrc::kernels
