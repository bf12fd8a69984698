// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measurement.h"
#include "motion.h"

#include <optional>

namespace gr::jrc::tracking {

// The shape of an object that is not yet known: m, and m/s for the spread. Heights are not learnt.
constexpr double usual_width_std = 0.45, usual_length_std = 1.8, usual_height_std = 0.8;
constexpr double usual_spread_std = 0.2;
constexpr double max_length_std = 6;
constexpr double yaw_rate_std = 0.3;  // rad/s, in a manoeuvre
constexpr double walking_speed = 2.5; // m/s

//! The covariance of echoes that scatter so over the ground, and as usual in height.
mat3 with_height(const mat2& extent);

//! An object takes a detection, and trusts its position and its range rate so far, from 0 to 1.
struct claim {
    const measurement* found;
    double weight, rate_weight;
};

//! What is believed about one object, and how its detections change that.
//!
//! Its echoes scatter about its centre with a covariance, the *extent*, and about its range rate
//! with a variance, the *spread*. Both are learnt from the echoes of the last second.
struct object {
    //! From a cluster of detections, when the radar has `travelled` so far.
    object(const measurements& cluster, double radar_speed, double travelled);

    const estimate& state() const { return filter.combined(); }
    motion predicted(double seconds, double radar_speed) const;
    void advance(double seconds, double radar_speed);
    void update(const std::vector<claim>& claims, double radar_speed);

    //! The variance of a detection's range rate, if it is this object's.
    double rate_noise(const measurement& found) const;
    //! Whether its velocity over the ground is two standard deviations from zero.
    bool is_moving(double radar_speed) const;
    //! Whether that is certain to `margin` standard deviations, from all that has been seen of it.
    bool has_moved(double margin, double radar_speed, double travelled) const;

    //! Takes in another piece of the same thing.
    void absorb(const object& piece);
    //! What is too wide for one object, or is long with no echo in its middle, is two. Then this
    //! becomes one half, and the other is returned.
    std::optional<object> split();

    motion filter;
    bool has_angle, has_height;
    mat2 extent;
    double spread;
    vec2 sideways = vec2::Zero(); //!< across its course, and shorter than 1 as that is in doubt
    double top_speed = 0;         //!< over the ground, less its doubt
    int number = 0;               //!< of its track; 0 until it is confirmed
    int n_detections = 0;         //!< in the latest frame

    // Sums that fade with time.
    double n_frames = 0, n_echoes = 0;
    double n_parts = 0; //!< echoes of wheels and limbs

private:
    mat2 heading(double radar_speed) const;
    void learn_shape(const claim& taken, const mat3& noise, double rate_variance);
    void reshape(double radar_speed);

    // These fade too.
    double d_n_central = 0; // echoes within half a standard deviation of the long axis's middle
    double d_blur = 0;      // of the variances that errors of angle give the echoes on the ground
    mat2 d_scatter = mat2::Zero(); // of the echoes' offsets from the centre
    double d_rate_scatter = 0;

    vec3 d_origin;                          // where in the world it was first seen
    double d_deviations = 0, d_n_rates = 0; // of its echoes' range rates from the ground's
};

} // namespace gr::jrc::tracking
