// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

#include <vector>

namespace gr::jrc::kernels {

struct map_peak {
    double row, tap, power;
    double noise; //!< the mean power of its block of rows, without the peaks
};

/*!
 * The peaks of an untapered map whose power, interpolated between the cells, is over `threshold`
 * times the noise. A peak is the highest of 5 x 5 cells.
 *
 * The rows are split evenly into n_blocks, and the noise of each is written to `noise`.
 */
std::vector<map_peak>
find_peaks(rows map, int n_taps, int n_blocks, double threshold, double* noise);

} // namespace gr::jrc::kernels
