// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_format.h"

namespace gr::jrc::link {

//! What the preamble says about the channel. The arrays are [used subcarrier].
struct first_estimate {
    const gr_complex* response;
    const float* trust; //!< from 0 to 1: how far a decision on a payload cell may stand for a pilot
    double noise;       //!< the variance in a cell
};

//! What a pass over the frame has learnt.
struct tracked_frame {
    std::vector<double> phases;       //!< [symbol], in radians
    std::vector<std::uint8_t> intact; //!< [symbol]: 0 where a burst has spoilt it
    //! [used subcarrier]: the least-squares change of the response is `errors` over `counts`.
    std::vector<gr_complex> errors;
    std::vector<float> counts;
};

/*!
 * Takes from each symbol of `cells` a phase that is a straight line over the subcarriers.
 *
 * A Kalman filter follows the line's height and slope, each with its rate of change. It compares
 * every cell with what was probably sent: a pilot, or the nearest point of the constellation.
 */
JRC_API tracked_frame track_phase(gr_complex* cells,
                                  const frame_format& format,
                                  const first_estimate& channel);

} // namespace gr::jrc::link
