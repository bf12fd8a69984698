// SPDX-License-Identifier: GPL-3.0-or-later
#include "mix_channels.h"

#include <algorithm>

namespace gr::jrc::kernels {

void mix_channels(const cube& y, const cfloat* weights, int n_out, cfloat* out)
{
    // A processor prefetches only so many rows, and channels compete for the same cache lines.
    constexpr int at_once = 8;
    std::vector<cfloat> grouped;
    for (int first = 0; first < y.n_channels; first += at_once)
        for (int i = 0; i < n_out; i++)
            for (int j = first; j < std::min(first + at_once, y.n_channels); j++)
                grouped.push_back(weights[i * y.n_channels + j]);
    for (int m = 0; m < y.n_symbols; m++) {
        const output_rows sums{out + y.offset(0, m), n_out, y.offset(1, 0)};
        for (int first = 0; first < y.n_channels; first += at_once)
            mix(sums,
                {first ? sums.first : nullptr, n_out, sums.pitch},
                grouped.data() + first * n_out,
                {y.row(first, m), std::min(at_once, y.n_channels - first), y.offset(1, 0)},
                y.len);
    }
}

} // namespace gr::jrc::kernels
