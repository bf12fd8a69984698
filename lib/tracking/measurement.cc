// SPDX-License-Identifier: GPL-3.0-or-later
#include "measurement.h"

#include <algorithm>
#include <stdexcept>

namespace gr::jrc::tracking {
namespace {

constexpr double degree = M_PI / 180;
constexpr double largest_value = 1e6;
constexpr double sway_std = 0.05; // m/s, of what stands still

double variance_of(double stated_std, double usual_std, double largest_std)
{
    return squared(std::isnan(stated_std) ? usual_std
                                          : std::min(std::abs(stated_std), largest_std));
}

double angle_variance_of(double std_deg)
{
    return variance_of(std_deg, 2, 30) * squared(degree);
}

} // namespace

measurement::measurement(const detection& row, bool folded, double radar_speed)
    : has_angle(std::isfinite(row.angle_deg)), has_height(std::isfinite(row.elevation_deg)),
      aliased(folded || row.alias_uncertain == 1), range(row.range_m), rate(-row.velocity_mps),
      rate_variance(variance_of(row.velocity_std_mps, 0.3, 1e3))
{
    if (!(std::abs(range) <= largest_value && std::abs(rate) <= largest_value))
        throw std::invalid_argument(
            "each detection needs a range_m and a velocity_mps within +-1e+06");
    const double azimuth = has_angle ? row.angle_deg * degree : 0;
    const double elevation = has_height ? row.elevation_deg * degree : 0;
    const vec3 level(std::sin(azimuth), std::cos(azimuth), 0), side(level.y(), -level.x(), 0);
    const vec3 up = std::cos(elevation) * vec3::UnitZ() - std::sin(elevation) * level;
    direction = std::cos(elevation) * level + std::sin(elevation) * vec3::UnitZ();
    position = range * direction;

    const double sideways =
        has_angle * angle_variance_of(row.angle_std_deg) * squared(std::cos(elevation));
    const double upwards = has_height * angle_variance_of(row.elevation_std_deg);
    direction_covariance = sideways * outer(side) + upwards * outer(up);
    // An error in an angle moves a point along an arc, which bends away from the tangent.
    const double bend = squared(range) * (squared(sideways) + squared(upwards)) / 2;
    covariance = (variance_of(row.range_std_m, 0.5, 1e3) + bend) * outer(direction) +
                 squared(range) * direction_covariance;

    ground_rate = rate + direction.dot(ahead(radar_speed));
    ground_variance =
        rate_variance + quadratic(direction_covariance, ahead(radar_speed)) + squared(sway_std);
}

} // namespace gr::jrc::tracking
