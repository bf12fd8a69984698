// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

#include <utility>
#include <vector>

namespace gr::jrc::kernels {

//! The tables are indexed by the number of training cells that lie on the map.
struct cfar_rule {
    std::vector<std::pair<int, int>> offsets; //!< (taps, Doppler bins) to each training cell
    std::vector<double> factors;              //!< threshold over the training level
    std::vector<int> ranks; //!< which sorted cell is the level, from 1; empty for the mean
};

struct cfar_peak {
    int tap, doppler;
    int n_training;
    double level;
};

//! The local maxima of |map|^2, [Doppler bin][tap], that exceed the threshold. Doppler wraps
//! around.
std::vector<cfar_peak> cfar(rows map, int n_taps, const cfar_rule& rule);

} // namespace gr::jrc::kernels
