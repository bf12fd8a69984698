// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jrc/model.h>
#include <gnuradio/sync_block.h>

#include <functional>
#include <vector>

namespace gr::jrc {

//! One reflector during one frame, on any path. Its SNR is `snr` plus what `rcs` gives.
struct echo_path {
    std::vector<double> ranges; //!< m, when each symbol starts and when the last one ends
    double angle;               //!< degrees from broadside
    double phase;               //!< degrees, which the range's own phase adds to
    double snr;                 //!< as a target's snr_db, but a power ratio
    double rcs;                 //!< m^2
    double elevation = 0;       //!< degrees above the horizon
    std::optional<vector3> departure =
        {}; //!< a unit vector, if the path leaves in another direction than it arrives from
};

//! What a scene holds during one frame.
struct scene_frame {
    std::vector<echo_path> echoes;
    std::vector<target>
        truth; //!< range, velocity, direction and name of the objects that make them
};

//! Gives the frame that starts so many seconds into a scene. The block's thread calls it.
using scene_function = std::function<scene_frame(double)>;

/*!
 * \brief Echoes of moving point targets on a receive array, with noise.
 *
 * Antenna i receives, from each target and each TX stream m,
 *
 *     gain * a_i * b_m * s_m(t - tau(t)) * exp(-j 2 pi fc (tau(t) - tau(0))),
 *     tau(t) = 2 (range - velocity t - acceleration t^2 / 2) / c,
 *
 * where s_m(t) is the continuous-time CP-OFDM signal whose samples are input m. a_i and b_m are the
 * steering() of the RX and the TX element towards the target. Without tx_positions there is one
 * stream, and b is the response of the transmit beam.
 *
 * Input: n_streams complex streams whose first samples start a symbol. Only whole symbols are
 * processed. Each start of the flowgraph begins a frame, whose number a frame_start tag may give.
 * Samples that are not finite count as zero. The noise follows the mean power of the inputs'
 * occupied subcarriers, so an SNR holds at any scale, and for each stream on its own. Output: n_rx
 * complex streams, aligned with the inputs; the first input's tags pass to all of them. Message
 * input "targets": a vector of dicts with the fields of `target`; acts as set_targets(). Message
 * output "truth": when a frame starts, a dict of frame, time_s and targets, each of which has
 * range_m, velocity_mps, angle_deg, elevation_deg and name.
 *
 * Every setter acts from the next frame on.
 */
class JRC_API target_channel : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<target_channel>;

    /*!
     * \param ici false holds each echo's phase and delay still during a symbol
     * \param move_targets false puts each target back at its range when a frame starts
     */
    static sptr make(const waveform& wave,
                     const antenna_array& array,
                     const std::vector<target>& targets,
                     bool noise = true,
                     bool ici = true,
                     bool move_targets = true,
                     const link_budget& link = {},
                     std::int64_t seed = 0,
                     const impairments& radio = {});

    //! Replace the scene; the ranges are those at the next frame's start.
    virtual void set_targets(const std::vector<target>& targets) = 0;

    //! The same, with further echoes from a function, whose time is 0 at that frame.
    virtual void set_scene(const std::vector<target>& targets, scene_function more) = 0;

    //! Frames start this many seconds apart, rounded to whole samples, and the streams hold only
    //! the frames. Each gets a frame_stamp tag. Without a period they follow one another at once.
    virtual void set_period(std::optional<double> period) = 0;

    //! The numbers of TX streams and RX antennas cannot change.
    virtual void set_array(const antenna_array& array) = 0;

    virtual void set_noise(bool noise) = 0;
    virtual void set_ici(bool ici) = 0;
    virtual void set_move_targets(bool move_targets) = 0;
    virtual void set_link(const link_budget& link) = 0;
    virtual void set_impairments(const impairments& radio) = 0;
};

} // namespace gr::jrc
