// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "vector_ops.h"

#include <utility>
#include <vector>

namespace gr::jrc::kernels {

//! The tables are indexed by the number of training cells that lie on the map.
struct cfar_rule {
    std::vector<std::pair<int, int>>
        offsets;                 //!< training cells, (rows, columns) from the test cell
    std::vector<double> factors; //!< threshold over the training level
    std::vector<int> ranks;      //!< which sorted cell is the level, from 1; empty for the mean
};

struct cfar_peak {
    int row, column;
    int n_training;
    double level;
};

//! The local maxima of |map|^2 that exceed the threshold. Columns wrap around; rows do not.
std::vector<cfar_peak> cfar(const cfloat* map, int n_rows, int n_columns, const cfar_rule& rule);

} // namespace gr::jrc::kernels
