// SPDX-License-Identifier: GPL-3.0-or-later
#include "clutter_map.h"

#include <algorithm>

namespace gr::jrc::tracking {
namespace {

// m: a fine map for posts, and a coarse one for the echoes that stray from them
constexpr int n_maps = 2;
constexpr double cell_sizes[n_maps] = {1, 4};
constexpr int map_cells = 512; // a map repeats after so many cells in x and in y
constexpr double memory = 4;   // s

std::size_t wrapped(double cells)
{
    const double rest = std::fmod(std::nearbyint(cells), map_cells);
    return rest > 0 ? rest : rest < 0 ? rest + map_cells : 0;
}

} // namespace

clutter_map::clutter_map() : d_cells(n_maps * map_cells * map_cells) {}

void clutter_map::advance(double seconds, double travelled)
{
    d_age += seconds;
    d_travelled = travelled;
    d_n_frames *= std::exp(-seconds / memory);
    d_n_false *= std::exp(-seconds / memory);
}

double clutter_map::false_density(const measurement& found) const
{
    const double width = found.has_angle ? field_angle * std::max(found.range, 1.0) : 1;
    return std::max(1.0, d_n_false / (d_n_frames + 1)) / (field_range * width * field_rate);
}

double clutter_map::static_density(const measurement& found) const
{
    double per_area = 0;
    for (int map = 0; map < n_maps; map++)
        per_area =
            std::max(per_area, faded(d_cells[index_of(found, map)]) / squared(cell_sizes[map]));
    const double rate_density = std::exp(-squared(found.ground_deviations()) / 2) /
                                std::sqrt(2 * M_PI * found.ground_variance);
    return per_area / std::max(d_n_frames, 1.0) * rate_density;
}

void clutter_map::add(const measurement& found)
{
    if (!(std::abs(found.ground_deviations()) < static_within))
        return;
    for (int map = 0; map < n_maps; map++) {
        cell& place = d_cells[index_of(found, map)];
        place = {faded(place) + 1, d_age};
    }
}

void clutter_map::end_frame(double n_false)
{
    d_n_frames += 1;
    d_n_false += n_false;
}

std::size_t clutter_map::index_of(const measurement& found, int map) const
{
    const vec3 cells = (found.position + ahead(d_travelled)) / cell_sizes[map];
    return (map * map_cells + wrapped(cells.x())) * map_cells + wrapped(cells.y());
}

double clutter_map::faded(const cell& place) const
{
    return place.count * std::exp((place.updated - d_age) / memory);
}

} // namespace gr::jrc::tracking
