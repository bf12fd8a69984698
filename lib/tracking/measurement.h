// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "geometry.h"

#include <vector>

namespace gr::jrc::tracking {

//! False alarms are taken to fill this field evenly: m, radians and m/s.
constexpr double field_range = 150, field_angle = 2, field_rate = 60;
//! A range rate within so many standard deviations of the ground's is that of a static thing.
constexpr double static_within = 3;

//! A row of the detection table, with NaN for what it does not state.
struct detection {
    double range_m, velocity_mps, angle_deg, elevation_deg;
    double range_std_m, velocity_std_mps, angle_std_deg, elevation_std_deg;
    double alias_uncertain;
};

//! A detection as a point with its errors. Without an azimuth x is 0, and without an elevation z.
struct measurement {
    measurement(const detection& row, bool folded, double radar_speed);

    bool has_angle, has_height;
    bool aliased; //!< the rate may be an alias of the true one
    double range;
    vec3 direction, position;
    mat3 direction_covariance, covariance;
    double rate, rate_variance; //!< of the range: the detection's velocity with the other sign
    double ground_rate;         //!< without the radar's own motion
    double ground_variance;     //!< of that, if the echo is of a static thing

    double ground_deviations() const { return ground_rate / std::sqrt(ground_variance); }
};

using measurements = std::vector<measurement>;

} // namespace gr::jrc::tracking
