// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jrc/frame.h>
#include <gnuradio/sync_block.h>

namespace gr::jrc {

/*!
 * \brief Cuts the TX reference and the RX streams into frames, in bounded memory.
 *
 * Inputs: the n_streams TX references, then n_rx receive streams, all aligned. The first frame
 * starts at sample 0. A frame_start_tag on the first reference that falls inside a symbol starts
 * the framing again there, and the broken frame counts as dropped. An unfinished last frame is not
 * sent. A frame_stamp_tag gives a frame its number and time; the numbers that it skips count as
 * dropped. A restart or an unlock() begins a new frame; numbers and times go on. The stamp is a
 * tuple of these two, and may have a warning as a third element. Message output "frames": a
 * pmt::any that holds a frame_ptr.
 */
class JRC_API frame_capture : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<frame_capture>;

    /*!
     * \param live with every buffer in use, true drops the frame and false waits
     * \param pool_size frames that may be in the chain at once. While live frames keep being
     *        dropped, that number falls to 8, so that reports are not late as well.
     */
    static sptr
    make(const waveform& wave, const antenna_array& array, bool live = false, int pool_size = 4);

    //! From the next frame on. The numbers of TX streams and RX antennas cannot change.
    virtual void set_array(const antenna_array& array) = 0;

    virtual std::uint64_t frames_captured() const = 0;
    virtual std::uint64_t frames_dropped() const = 0;
};

} // namespace gr::jrc
