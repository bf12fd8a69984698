// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

#include <vector>

namespace gr::jrc::kernels {

struct map_peak {
    double row, tap, power;
    double noise;
};

/*!
 * The peaks of an untapered map whose power, interpolated between the cells, is over `threshold`
 * times the noise, strongest first. A peak is the highest of 5 x 5 cells.
 *
 * The rows are split evenly into n_blocks. A peak's noise is the mean power of its block without
 * the peaks, but no less than the mean of all blocks, nor than `least_noise`. If that is not
 * finite, std::overflow_error is thrown.
 */
std::vector<map_peak>
find_peaks(rows map, int n_taps, int n_blocks, double threshold, double least_noise);

} // namespace gr::jrc::kernels
