// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jrc/model.h>
#include <gnuradio/sync_block.h>

#include <string>
#include <vector>

namespace gr::jrc {

/*!
 * \brief CP-OFDM frames of seeded random data, or of packets with random data in the idle room.
 *
 * Output: n_streams complex streams, each with data of its own. Data symbols have unit mean power
 * and the transform is unitary, so no stream has a mean power above 1.
 * As many optional outputs follow, which are the same with only the pilots of set_cells().
 * Tags: frame_start_tag on the first sample of each frame.
 * Message input "payload": PDUs of bytes, which need a framing. Their metadata is not sent.
 * Message output "request": each message asks for one PDU. If this is connected, the source
 * waits for the answers and leaves no room idle, until their sender ends.
 */
class JRC_API frame_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<frame_source>;

    /*!
     * \param modulation "qpsk", "16qam", "64qam" or "256qam"
     * \param guard_carriers empty subcarriers at each edge of the band
     * \param dc_carriers empty subcarriers around DC
     * \param n_frames frames to send; 0 ends after the last packet if the payload's sender ends,
     *        and else never
     * \param n_streams one for each TX element that sends a signal of its own
     */
    static sptr make(const waveform& wave,
                     const std::string& modulation = "qpsk",
                     int guard_carriers = 0,
                     int dc_carriers = 0,
                     std::int64_t n_frames = 0,
                     std::int64_t seed = 0,
                     int n_streams = 1);

    //! A source that takes payload, and sends it in one stream.
    static sptr make(const waveform& wave,
                     const framing& settings,
                     std::int64_t n_frames = 0,
                     std::int64_t seed = 0);

    enum cell : std::uint8_t { empty, data, pilot };

    //! What each cell carries from the next frame on, [stream][symbol][used subcarrier, lowest
    //! first]. None means data in all. Pilots are QPSK. A source that takes payload has no such
    //! choice.
    virtual void set_cells(const std::vector<cell>& cells) = 0;

    //! Packets whose last byte is in a frame that has begun.
    virtual std::uint64_t packets_sent() const = 0;
};

} // namespace gr::jrc
