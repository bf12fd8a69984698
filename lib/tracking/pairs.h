// SPDX-License-Identifier: GPL-3.0-or-later
// Which objects and detections are near each other, and how well they agree.
#pragma once

#include "object.h"

namespace gr::jrc::tracking {

using objects = std::vector<object*>;

//! Two things that are fewer squared standard deviations apart may be the same.
constexpr double same = 9;

//! A detection within an object's gate. Densities are for a square metre of ground and one m/s.
struct match {
    int owner, row;
    double density;      //!< of the detection, if it is an echo of the object's body
    double limb_density; //!< and if it is one of a wheel or a limb
    double trust;        //!< how far its range rate should count, from 0 to 1
};

std::vector<match> matches(const objects& known, const measurements& found, double radar_speed);

//! In squared standard deviations, for the pairs (0, 1), (0, 2), ..., (1, 2), ... of these rows.
std::vector<double> distances(const measurements& found);

//! Two objects that are close. The `body` is the better founded one.
struct neighbours {
    int body, part;
    bool could_be_limb;
    bool could_be_one; //!< they touch, move as one rigid thing, and together have the size of one
};

std::vector<neighbours> find_neighbours(const objects& known, double radar_speed);

} // namespace gr::jrc::tracking
