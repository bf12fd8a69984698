// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fft.h"
#include "vector_ops.h"

#include <array>
#include <vector>

namespace gr::jrc::kernels {

//! Reads an untapered map, [Doppler bin][tap], whose rows wrap around.
class search_map
{
public:
    using cell = std::pair<int, int>;
    struct top {
        double doppler, tap, power;
    };

    search_map(column_transform& cells, int n_rows, int n_taps);

    //! Take in the cells as they are now. Returns their mean power, without the peaks.
    double measure();

    std::vector<cell> local_maxima(float above) const;
    top interpolate(cell at) const;

    //! The mean power, from the median, on the side of the cell where that is highest.
    double ridge(cell at, int tap_stride) const;

private:
    static constexpr int reach = 2, width = 2 * reach + 1, n_offsets = 9;
    using line = std::array<cfloat, width>;
    using interpolator = std::array<line, n_offsets>;

    static interpolator make_interpolator(double phase_per_cell);
    static std::pair<int, double> best_offset(const interpolator& weights, const line& values);
    float power(int row, int tap) const
    {
        return d_power[std::size_t(wrapped(row, d_n_rows)) * d_n_taps + tap];
    }

    column_transform& d_cells;
    const int d_n_rows, d_n_taps;
    const interpolator d_along_doppler, d_along_taps;
    volk::vector<float> d_power;
};

} // namespace gr::jrc::kernels
