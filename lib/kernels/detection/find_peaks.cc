// SPDX-License-Identifier: GPL-3.0-or-later
#include "find_peaks.h"
#include "kernels/simd/power_loops.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <stdexcept>

namespace gr::jrc::kernels {
namespace {

constexpr int reach = 2, width = 2 * reach + 1, n_offsets = 9;
constexpr int median_samples = 256;
constexpr double peaks_above = 8; // times the mean power

// Two quick tests, as shares of the threshold. A peak midway between four cells leaves each 0.16 of
// its power, and noise lifts the best of them. The nearest point of a half-cell grid has 0.66.
constexpr float worth_a_look = 0.27, worth_interpolating = 0.5;

using line = std::array<cfloat, width>;

//! The mean of exponentially distributed powers, without those far above it. NaN does not count.
double mean_noise(const float* powers, int size)
{
    std::vector<float> sample;
    for (int i = 0; i < size; i += size / median_samples | 1)
        if (!std::isnan(powers[i]))
            sample.push_back(powers[i]);
    if (sample.empty())
        return NAN;
    const auto middle = sample.begin() + sample.size() / 2;
    std::nth_element(sample.begin(), middle, sample.end());
    const double share_kept = 1 - peaks_above / std::expm1(peaks_above);
    return mean_below(powers, peaks_above * *middle / M_LN2, size) / share_kept;
}

double offset_of(int step)
{
    return step / (n_offsets - 1.0) - 0.5;
}

//! By a short sinc filter of unit norm, so that noise keeps its power.
cfloat interpolate(const line& values, int step)
{
    static const auto filters = [] {
        std::array<std::array<float, width>, n_offsets> made;
        for (int n = 0; n < n_offsets; n++) {
            auto& filter = made[n];
            for (int j = 0; j < width; j++)
                filter[j] = sinc(j - reach - offset_of(n));
            const float energy =
                std::inner_product(filter.begin(), filter.end(), filter.begin(), 0.0f);
            for (auto& weight : filter)
                weight /= std::sqrt(energy);
        }
        return made;
    }();
    return std::inner_product(values.begin(), values.end(), filters[step].begin(), cfloat{});
}

int best_step(const line& values)
{
    std::array<float, n_offsets> powers;
    for (int step = 0; step < n_offsets; step++)
        powers[step] = std::norm(interpolate(values, step));
    return std::max_element(powers.begin(), powers.end()) - powers.begin();
}

//! The most that the cell gives alone, or added in phase to its neighbours on any side.
float half_cell_power(const cfloat* cell, std::ptrdiff_t pitch)
{
    float best = std::norm(*cell);
    for (const int side : {-1, 1}) {
        const auto pair = [&](int tap) { return cell[tap] + cell[tap + side * pitch]; };
        best = std::max({best,
                         std::norm(cell[0] + cell[side]) / 2,
                         std::norm(pair(0)) / 2,
                         std::norm(pair(0) + pair(-1)) / 4,
                         std::norm(pair(0) + pair(1)) / 4});
    }
    return best;
}

//! Over all the cells that summit() reads, or a strong one would lift the peak.
bool is_highest(const cfloat* cell, std::ptrdiff_t pitch)
{
    for (int row = -reach; row <= reach; row++)
        for (int tap = -reach; tap <= reach; tap++)
            if (std::norm(cell[row * pitch + tap]) > std::norm(*cell))
                return false;
    return true;
}

//! Its row and tap count from the cell.
map_peak summit(const cfloat* cell, std::ptrdiff_t pitch)
{
    const auto column = [&](int tap) {
        line values;
        for (int j = 0; j < width; j++)
            values[j] = cell[(j - reach) * pitch + tap];
        return values;
    };
    line across, down;
    const int first_guess = best_step(column(0));
    for (int j = 0; j < width; j++)
        across[j] = interpolate(column(j - reach), first_guess);
    const int tap_step = best_step(across);
    for (int j = 0; j < width; j++) {
        std::copy_n(cell + (j - reach) * pitch - reach, width, across.begin());
        down[j] = interpolate(across, tap_step);
    }
    const int row_step = best_step(down);
    return {offset_of(row_step), offset_of(tap_step), std::norm(interpolate(down, row_step)), 0};
}

} // namespace

std::vector<map_peak>
find_peaks(rows map, int n_taps, int n_blocks, double threshold, double least_noise)
{
    double mean = 0;
    std::vector<map_peak> peaks;
    std::vector<int> above(n_taps);
    const scratch<float> powers(std::size_t(map.count / n_blocks + 1) * n_taps);
    for (int block = 0; block < n_blocks; block++) {
        const int first = long{block} * map.count / n_blocks;
        const int end = (block + 1L) * map.count / n_blocks;
        const auto row_powers = [&](int row) { return powers + long{row - first} * n_taps; };
        for (int row = first; row < end; row++)
            powers_of(row_powers(row), map.first + row * map.pitch, n_taps);
        const double noise = mean_noise(powers, (end - first) * n_taps);
        mean += noise / n_blocks;

        const float limit = threshold * noise;
        for (int row = std::max(first, reach); row < std::min(end, map.count - reach); row++) {
            const int count = find_above(
                above.data(), row_powers(row) + reach, worth_a_look * limit, n_taps - 2 * reach);
            for (int n = 0; n < count; n++) {
                const int tap = reach + above[n];
                const cfloat* cell = map.first + row * map.pitch + tap;
                if (half_cell_power(cell, map.pitch) > worth_interpolating * limit &&
                    is_highest(cell, map.pitch))
                    if (const map_peak top = summit(cell, map.pitch); top.power > limit)
                        peaks.push_back({row + top.row, tap + top.tap, top.power, noise});
            }
        }
    }
    if (!std::isfinite(mean))
        throw std::overflow_error("a map is not finite");
    for (map_peak& peak : peaks)
        peak.noise = std::max({peak.noise, mean, least_noise});
    const auto is_faint = [&](const map_peak& peak) {
        return peak.power <= threshold * peak.noise;
    };
    peaks.erase(std::remove_if(peaks.begin(), peaks.end(), is_faint), peaks.end());
    std::stable_sort(peaks.begin(), peaks.end(), [](const map_peak& a, const map_peak& b) {
        return a.power > b.power;
    });
    return peaks;
}

} // namespace gr::jrc::kernels
