// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measurement.h"

namespace gr::jrc::tracking {

//! Detections that come from no moving object: false alarms anywhere, and static clutter where it
//! has been before. Densities are in detections a frame, square metre of ground and m/s.
class clutter_map
{
public:
    clutter_map();

    //! `travelled` is how far the radar has now come.
    void advance(double seconds, double travelled);
    double false_density(const measurement& found) const;
    double static_density(const measurement& found) const;

    //! Marks this detection's place, if it stands still.
    void add(const measurement& found);
    void end_frame(double n_false);

private:
    struct cell {
        double count, updated; // it fades only when it is looked at
    };

    std::size_t index_of(const measurement& found, int map) const;
    double faded(const cell& place) const;

    std::vector<cell> d_cells;
    double d_age = 0, d_travelled = 0, d_n_frames = 0, d_n_false = 0;
};

} // namespace gr::jrc::tracking
