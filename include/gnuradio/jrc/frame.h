// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/jrc/model.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace gr::jrc {

/*!
 * The FFT windows of one captured frame, prefixes removed.
 *
 * The samples return to frame_capture's pool when the last frame_ptr is gone.
 */
struct frame {
    waveform wave;
    antenna_array array;
    const gr_complex* tx;               //!< [stream][symbol][sample]
    const gr_complex* rx;               //!< [antenna][symbol][sample]
    std::uint64_t index;                //!< from 0; dropped frames keep their numbers
    double time_s;                      //!< of the first sample, since the start of the stream
    std::uint64_t dropped;              //!< frames dropped before this one
    std::function<void()> stop_capture; //!< how a later stage that fails ends the flowgraph
    std::vector<double> energies;       //!< the sum of |sample|^2 in each stream of tx and of rx
    std::string warning;                //!< from the frame's stamp; its report repeats it
};

using frame_ptr = std::shared_ptr<const frame>;

} // namespace gr::jrc
