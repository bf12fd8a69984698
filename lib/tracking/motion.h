// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "geometry.h"

#include <array>

namespace gr::jrc::tracking {

using vec6 = Eigen::Matrix<double, 6, 1>;
using mat6 = Eigen::Matrix<double, 6, 6>;

//! A Gaussian belief in x, y, z, vx, vy and vz.
struct estimate {
    vec6 mean = vec6::Zero();
    mat6 covariance = mat6::Zero();

    vec3 position() const { return mean.head<3>(); }
    vec3 velocity() const { return mean.tail<3>(); }
    mat3 position_covariance() const { return covariance.topLeftCorner<3, 3>(); }
    mat3 velocity_covariance() const { return covariance.bottomRightCorner<3, 3>(); }
};

//! Measurements z = H v + noise of a 3-vector v, in the information form, in which they add up.
struct evidence {
    vec3 about;                      //!< any value near v
    mat3 information = mat3::Zero(); //!< the sum of H' R^-1 H
    vec3 pull = vec3::Zero();        //!< the sum of H' R^-1 (z - H about)
};

//! Interacting multiple models: two Kalman filters, one for steady motion and one for manoeuvres.
//! Both assume a constant velocity, and differ in how much it may wander.
class motion
{
public:
    explicit motion(const estimate& start = {});

    //! `agility` is how much the velocity's variance grows in a second, in each filter.
    void predict(double seconds, const vec2& agility);
    //! Holds a coordinate that nothing measures at zero.
    void pin(int axis);
    void update(const evidence& position, const evidence& velocity);

    const estimate& combined() const { return d_combined; }
    const estimate& manoeuvring() const { return d_modes[1]; }
    double chance_of_manoeuvre() const { return d_chances[1]; }

private:
    estimate mixture(double manoeuvring_share) const;
    void update_part(int first, const evidence& measured);

    vec2 d_chances;
    std::array<estimate, 2> d_modes;
    estimate d_combined;
};

} // namespace gr::jrc::tracking
