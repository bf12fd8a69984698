// SPDX-License-Identifier: GPL-3.0-or-later
#include "search_map.h"

#include <volk/volk.h>

#include <algorithm>
#include <numeric>

namespace gr::jrc::kernels {
namespace {

constexpr int median_samples = 512;
constexpr double peaks_above = 8; // times the mean power
constexpr int ridge_guard = 1, ridge_cells = 10;

//! The mean of exponentially distributed powers, from their median.
double level_of(std::vector<float>& powers)
{
    const auto middle = powers.begin() + powers.size() / 2;
    std::nth_element(powers.begin(), middle, powers.end());
    return *middle / M_LN2;
}

JRC_VECTORISED double mean_below(const float* powers, int len, float limit)
{
    float sum = 0, count = 0;
#pragma omp simd reduction(+ : sum, count)
    for (int i = 0; i < len; i++) {
        const float kept = powers[i] <= limit ? 1.0f : 0.0f;
        sum += kept * powers[i];
        count += kept;
    }
    return sum / count;
}

JRC_VECTORISED bool any_above(const float* powers, int len, float limit)
{
    int found = 0;
    for (int i = 0; i < len; i++)
        found |= powers[i] > limit;
    return found;
}

template <typename Line>
cfloat weighted_sum(const Line& weights, const Line& values)
{
    return std::inner_product(weights.begin(), weights.end(), values.begin(), cfloat{});
}

} // namespace

search_map::search_map(column_transform& cells, int n_rows, int n_taps)
    : d_cells(cells), d_n_rows(n_rows), d_n_taps(n_taps),
      d_along_doppler(make_interpolator(0.5 - 0.5 / n_rows)), d_along_taps(make_interpolator(0)),
      d_power(std::size_t(n_rows) * n_taps)
{
}

// Short sinc filters of unit norm, for offsets from -1/2 to 1/2, so noise keeps its power.
search_map::interpolator search_map::make_interpolator(double phase_per_cell)
{
    interpolator weights;
    for (int step = 0; step < n_offsets; step++) {
        for (int j = 0; j < width; j++) {
            const double x = j - reach - (step / (n_offsets - 1.0) - 0.5);
            weights[step][j] =
                cfloat(turns(phase_per_cell * x) * (x == 0 ? 1 : std::sin(M_PI * x) / (M_PI * x)));
        }
        const float norm =
            std::sqrt(precise_inner(weights[step].data(), weights[step].data(), width).real());
        for (auto& weight : weights[step])
            weight /= norm;
    }
    return weights;
}

double search_map::measure()
{
    for (int row = 0; row < d_n_rows; row++)
        volk_32fc_magnitude_squared_32f(
            &d_power[std::size_t(row) * d_n_taps], d_cells.row(row), d_n_taps);
    std::vector<float> sample;
    for (std::size_t i = 0; i < d_power.size(); i += d_power.size() / median_samples | 1)
        sample.push_back(d_power[i]);
    const double share_kept = 1 - peaks_above / std::expm1(peaks_above);
    return mean_below(d_power.data(), d_power.size(), peaks_above * level_of(sample)) / share_kept;
}

std::vector<search_map::cell> search_map::local_maxima(float above) const
{
    constexpr int block = 32;
    // Over all the cells that interpolate() reads, or a strong one among them would lift the peak.
    const auto is_top = [this](int row, int tap, float value) {
        for (int r = row - reach; r <= row + reach; r++)
            for (int t = tap - reach; t <= tap + reach; t++)
                if (power(r, t) > value)
                    return false;
        return true;
    };
    std::vector<cell> found;
    for (int row = 0; row < d_n_rows; row++) {
        const float* powers = &d_power[std::size_t(row) * d_n_taps];
        for (int start = reach; start < d_n_taps - reach; start += block) {
            const int end = std::min(start + block, d_n_taps - reach);
            if (!any_above(powers + start, end - start, above))
                continue;
            for (int tap = start; tap < end; tap++)
                if (powers[tap] > above && is_top(row, tap, powers[tap]))
                    found.emplace_back(row, tap);
        }
    }
    return found;
}

std::pair<int, double> search_map::best_offset(const interpolator& weights, const line& values)
{
    std::pair<int, double> best{0, -1};
    for (int step = 0; step < n_offsets; step++)
        if (const double value = std::norm(weighted_sum(weights[step], values));
            value > best.second)
            best = {step, value};
    return best;
}

search_map::top search_map::interpolate(cell at) const
{
    std::array<line, width> rows;
    line column, row;
    for (int j = 0; j < width; j++) {
        std::copy_n(d_cells.row(wrapped(at.first + j - reach, d_n_rows)) + at.second - reach,
                    width,
                    rows[j].begin());
        column[j] = rows[j][reach];
    }
    const line& first_guess = d_along_doppler[best_offset(d_along_doppler, column).first];
    row.fill({});
    for (int j = 0; j < width; j++)
        for (int t = 0; t < width; t++)
            row[t] += first_guess[j] * rows[j][t];
    const int tap_step = best_offset(d_along_taps, row).first;
    for (int j = 0; j < width; j++)
        column[j] = weighted_sum(d_along_taps[tap_step], rows[j]);
    const auto [doppler_step, peak] = best_offset(d_along_doppler, column);
    const auto offset = [](int step) { return step / (n_offsets - 1.0) - 0.5; };
    return {at.first + offset(doppler_step), at.second + offset(tap_step), peak};
}

double search_map::ridge(cell at, int tap_stride) const
{
    double highest = 0;
    std::vector<float> along_doppler, along_taps;
    for (const int side : {-1, 1}) {
        along_doppler.clear();
        along_taps.clear();
        for (int step = ridge_guard + 1; step <= ridge_guard + ridge_cells; step++) {
            if (2 * step <= d_n_rows)
                along_doppler.push_back(power(at.first + side * step, at.second));
            if (const int tap = at.second + side * step * tap_stride; tap >= 0 && tap < d_n_taps)
                along_taps.push_back(power(at.first, tap));
        }
        // Fewer cells than this would be the peak's own side lobes.
        for (auto* powers : {&along_doppler, &along_taps})
            if (powers->size() >= ridge_cells / 2)
                highest = std::max(highest, level_of(*powers));
    }
    return highest;
}

} // namespace gr::jrc::kernels
