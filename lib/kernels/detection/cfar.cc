// SPDX-License-Identifier: GPL-3.0-or-later
#include "cfar.h"
#include "kernels/fft.h"
#include "kernels/simd/power_loops.h"

#include <algorithm>
#include <numeric>

namespace gr::jrc::kernels {
namespace {

constexpr float off_the_map = -1e-30f; // counts for nothing in a sum, and exceeds no limit

//! The powers, with a border all round so that an offset is the same for every cell.
class power_map
{
public:
    power_map(rows map, int n_taps, int tap_border, int row_border)
        : d_pitch(n_taps + 2 * tap_border), d_origin(offset(tap_border, row_border)),
          d_power(d_pitch * (map.count + 2 * row_border))
    {
        for (int row = -row_border; row < map.count + row_border; row++) {
            float* powers = at(0, row);
            std::fill_n(powers - tap_border, tap_border, off_the_map);
            powers_of(powers, map.first + wrapped(row, map.count) * map.pitch, n_taps);
            std::fill_n(powers + n_taps, tap_border, off_the_map);
        }
    }

    float* at(int tap, int row) const { return d_power + d_origin + offset(tap, row); }
    std::ptrdiff_t offset(int taps, int rows) const { return rows * d_pitch + taps; }

    bool is_peak(const float* cell) const
    {
        for (int rows = -1; rows <= 1; rows++)
            for (int taps = -1; taps <= 1; taps++)
                if (cell[offset(taps, rows)] > *cell)
                    return false;
        return *cell > 0;
    }

private:
    std::ptrdiff_t d_pitch, d_origin;
    scratch<float> d_power;
};

//! A few training cells are enough to rule out nearly all cells, by even the tables' most lenient
//! entry.
screen_rule screen_for(const cfar_rule& rule, const std::vector<int>& offsets)
{
    const int most = offsets.size(), fewest = std::min(1, most);
    screen_rule screen{offsets.data(), std::min(most, 3 * most / 8 + 3), !rule.ranks.empty(), 0, 0};
    screen.factor = 0.999 * *std::min_element(&rule.factors[fewest], &rule.factors[most] + 1);
    for (int count = fewest; count <= most; count++)
        screen.allowed =
            std::max(screen.allowed, screen.ordered ? count - rule.ranks[count] : count);
    return screen;
}

double level_of(std::vector<float>& training, const cfar_rule& rule)
{
    if (rule.ranks.empty())
        return std::accumulate(training.begin(), training.end(), 0.0) / training.size();
    const auto chosen = training.begin() + rule.ranks[training.size()] - 1;
    std::nth_element(training.begin(), chosen, training.end());
    return *chosen;
}

} // namespace

std::vector<cfar_peak> cfar(rows map, int n_taps, const cfar_rule& rule)
{
    auto nearest_first = rule.offsets;
    std::stable_sort(nearest_first.begin(), nearest_first.end(), [](auto a, auto b) {
        return std::abs(a.first) < std::abs(b.first);
    });
    int tap_border = 1, row_border = 1;
    for (const auto& [taps, rows] : nearest_first) {
        tap_border = std::max(tap_border, std::abs(taps));
        row_border = std::max(row_border, std::abs(rows));
    }
    const power_map power(map, n_taps, tap_border, row_border);
    std::vector<int> offsets;
    for (const auto& [taps, rows] : nearest_first)
        offsets.push_back(power.offset(taps, rows));

    std::vector<cfar_peak> peaks;
    std::vector<float> training;
    const screen_rule screen = screen_for(rule, offsets);
    std::vector<float> margins(n_taps);
    std::vector<int> survivors(n_taps);
    for (int row = 0; row < map.count; row++) {
        const float* cells = power.at(0, row);
        screen_cells(margins.data(), cells, screen, n_taps);
        const int n_survivors = find_above(survivors.data(), margins.data(), 0, n_taps - 1);
        for (int n = 0; n < n_survivors; n++) {
            const int tap = survivors[n];
            if (tap == 0 || !power.is_peak(cells + tap))
                continue;
            training.clear();
            for (const int offset : offsets)
                if (cells[tap + offset] != off_the_map)
                    training.push_back(cells[tap + offset]);
            if (training.empty())
                continue;
            const int count = training.size();
            // Counting is far cheaper than selecting.
            const auto is_low = [limit = cells[tap] / rule.factors[count]](float cell) {
                return cell < limit;
            };
            if (screen.ordered &&
                std::count_if(training.begin(), training.end(), is_low) < rule.ranks[count])
                continue;
            if (const double level = level_of(training, rule);
                level * rule.factors[count] < cells[tap])
                peaks.push_back({tap, row, count, level});
        }
    }
    return peaks;
}

} // namespace gr::jrc::kernels
