// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bench.h"

#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>

namespace gr::jrc::virtual_usrp {

/*!
 * The device's clock, and what is sent and received when. Times count in samples.
 *
 * The clock follows the receiver, which waits for the transmitter. A slow host therefore slows the
 * device down and loses nothing, and every fault is one that was asked for.
 */
class timeline
{
public:
    explicit timeline(const settings& args)
        : d_args(args), d_ppm(args.number("ppm", 0)), d_tx(args.n_senders())
    {
    }

    std::int64_t now();

    //! Takes a buffer for each TX channel, and returns how many samples it took before the
    //! time-out.
    int transmit(const std::vector<const cfloat*>& channels,
                 int count,
                 std::optional<std::int64_t> at,
                 std::chrono::microseconds timeout);

    //! The end of a burst wipes out so many of its last samples.
    void set_lost_tail(int count);

    //! A reception that is under way may go on into the silence after what has been sent.
    void end_burst();

    //! True once for each burst that came too late.
    bool take_late_burst(std::chrono::microseconds timeout);

    //! A count of 0 never ends.
    void start_receiving(std::optional<std::int64_t> at, std::int64_t count, const tuning& radio);
    void stop_receiving();

    struct packet {
        int count; //!< 0 after a time-out, -1 after an overflow
        std::int64_t time;
    };
    //! `channels` is asked after the wait, during which a gain may change.
    packet receive(cfloat* const* out,
                   int count,
                   const std::function<std::vector<receiver>()>& channels,
                   std::chrono::microseconds timeout);

private:
    double lag() const;
    std::int64_t known_until() const;
    void gather(std::int64_t from, int count);

    const settings d_args;
    const double d_ppm;
    std::mutex d_mutex;
    std::condition_variable d_changed;
    std::optional<bench> d_bench;
    double d_samp_rate = 1;
    std::deque<std::pair<std::int64_t, std::vector<buffer>>> d_sent;
    std::vector<buffer> d_tx; // for each TX channel that has an antenna
    std::int64_t d_now = 0, d_sent_until = 0, d_queued = 0, d_receive_until = 0,
                 d_first_received = 0, d_receive_from = 0;
    std::chrono::steady_clock::time_point d_started;
    int d_late_bursts = 0, d_lost_tail = 0;
    bool d_dropping = false, d_overflowed = false, d_burst_ended = false, d_stopped = false;
};

} // namespace gr::jrc::virtual_usrp
