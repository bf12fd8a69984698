// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jrc/model.h>
#include <gnuradio/sync_block.h>

#include <vector>

namespace gr::jrc {

/*!
 * \brief Echoes of moving point targets on a receive array, with noise.
 *
 * Antenna i receives, from each target,
 *
 *     gain * a_i(angle) * s(t - tau(t)) * exp(-j 2 pi fc (tau(t) - tau(0))),
 *     tau(t) = 2 (range - velocity t - acceleration t^2 / 2) / c,
 *
 * where s(t) is the continuous-time CP-OFDM signal whose samples are the input.
 *
 * Input: one complex stream whose first sample starts a symbol. Only whole symbols are processed.
 * Samples that are not finite count as zero. The noise follows the input's mean level, so an SNR
 * holds at any scale.
 * Output: n_rx complex streams, aligned with the input; tags pass to all of them.
 * Message input "targets": a vector of dicts with the fields of `target`; acts as set_targets().
 * Message output "truth": when a frame starts, a dict of frame, time_s and targets, each of which
 * has range_m, velocity_mps and angle_deg.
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

    //! Replace the scene from the next frame on; the ranges are those at that frame's start.
    virtual void set_targets(const std::vector<target>& targets) = 0;

    //! Switch inter-carrier interference from the next frame on.
    virtual void set_ici(bool ici) = 0;
};

} // namespace gr::jrc
