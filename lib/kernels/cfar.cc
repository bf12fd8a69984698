// SPDX-License-Identifier: GPL-3.0-or-later
#include "cfar.h"
#include "fft.h"

#include <algorithm>
#include <numeric>

namespace gr::jrc::kernels {
namespace {

class power_map
{
public:
    power_map(const cfloat* map, int n_rows, int n_columns)
        : d_n_rows(n_rows), d_n_columns(n_columns), d_power(std::size_t(n_rows) * n_columns)
    {
        std::transform(map, map + d_power.size(), d_power.begin(), [](cfloat cell) {
            return std::norm(cell);
        });
    }

    bool has_row(int row) const { return row >= 0 && row < d_n_rows; }

    float at(int row, int column) const
    {
        if (column < 0 || column >= d_n_columns)
            column = wrapped(column, d_n_columns);
        return d_power[std::size_t(row) * d_n_columns + column];
    }

    bool is_peak(int row, int column) const
    {
        const float power = at(row, column);
        for (int r = row - 1; r <= row + 1; r++)
            for (int c = column - 1; c <= column + 1; c++)
                if (at(r, c) > power)
                    return false;
        return power > 0;
    }

private:
    int d_n_rows, d_n_columns;
    std::vector<float> d_power;
};

} // namespace

std::vector<cfar_peak> cfar(const cfloat* map, int n_rows, int n_columns, const cfar_rule& rule)
{
    const power_map power(map, n_rows, n_columns);
    std::vector<cfar_peak> peaks;
    std::vector<float> training;
    for (int row = 1; row + 1 < n_rows; row++)
        for (int column = 0; column < n_columns; column++) {
            if (!power.is_peak(row, column))
                continue;
            training.clear();
            for (const auto& [rows, columns] : rule.offsets)
                if (power.has_row(row + rows))
                    training.push_back(power.at(row + rows, column + columns));
            const int count = training.size();
            if (count == 0)
                continue;
            const float limit = power.at(row, column) / rule.factors[count];
            double level;
            if (rule.ranks.empty()) {
                level = std::accumulate(training.begin(), training.end(), 0.0) / count;
            } else {
                // Counting settles nearly every cell, and is far cheaper than selecting.
                const int rank = rule.ranks[count];
                const auto below = [limit](float cell) { return cell < limit; };
                if (std::count_if(training.begin(), training.end(), below) < rank)
                    continue;
                std::nth_element(training.begin(), training.begin() + rank - 1, training.end());
                level = training[rank - 1];
            }
            if (level < limit)
                peaks.push_back({row, column, count, level});
        }
    return peaks;
}

} // namespace gr::jrc::kernels
