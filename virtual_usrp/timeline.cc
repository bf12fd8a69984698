// SPDX-License-Identifier: GPL-3.0-or-later
#include "timeline.h"

#include <algorithm>
#include <limits>

namespace gr::jrc::virtual_usrp {
namespace {

constexpr std::int64_t tx_buffer_samples = 1 << 17;
constexpr double max_drift_in_packet = 2e-4; // samples; the bench gives a packet one delay

} // namespace

std::int64_t timeline::now()
{
    const std::lock_guard lock(d_mutex);
    return d_now;
}

int timeline::transmit(const std::vector<const cfloat*>& channels,
                       int count,
                       std::optional<std::int64_t> at,
                       std::chrono::microseconds timeout)
{
    std::unique_lock lock(d_mutex);
    // The buffer holds only what lies ahead, and the receiver may be waiting for these very
    // samples.
    if (!d_changed.wait_for(lock, timeout, [&] {
            return d_stopped || d_queued < tx_buffer_samples ||
                   (d_now < d_receive_until && known_until() <= d_now);
        }))
        return 0;
    const bool first = d_burst_ended || d_sent_until == 0;
    const std::int64_t latency = first ? d_args.number("latency", 0) : 0;
    const std::int64_t start =
        at.value_or(first ? std::max(d_sent_until, d_now) + latency : d_sent_until);
    const bool late = d_args.number("late_tx", 0) != 0;
    d_late_bursts += late && !d_dropping;
    d_dropping = late;
    auto& sent = d_sent.emplace_back(start, std::vector<buffer>(d_tx.size(), buffer(count))).second;
    for (std::size_t n = 0; !late && n < std::min(channels.size(), sent.size()); n++)
        std::copy_n(channels[n], count, sent[n].begin());
    d_queued += count;
    d_sent_until = start + count;
    d_burst_ended = false;
    d_changed.notify_all();
    return count;
}

void timeline::set_lost_tail(int count)
{
    const std::lock_guard lock(d_mutex);
    d_lost_tail = count;
}

void timeline::end_burst()
{
    const std::lock_guard lock(d_mutex);
    for (auto& [start, channels] : d_sent) {
        const std::int64_t kept = std::max<std::int64_t>(0, d_sent_until - d_lost_tail - start);
        for (auto& samples : channels)
            if (kept < std::int64_t(samples.size()))
                std::fill(samples.begin() + kept, samples.end(), cfloat{});
    }
    d_burst_ended = true;
    d_changed.notify_all();
}

//! By how many samples a receiver with a faster crystal has run ahead of the transmitter.
double timeline::lag() const
{
    return 1e-6 * d_ppm * (d_now - d_first_received);
}

std::int64_t timeline::known_until() const
{
    if (d_burst_ended && d_receive_from < d_sent_until)
        return d_receive_until;
    return std::min<std::int64_t>(d_receive_until, d_sent_until - d_lost_tail + std::lround(lag()));
}

bool timeline::take_late_burst(std::chrono::microseconds timeout)
{
    std::unique_lock lock(d_mutex);
    return d_changed.wait_for(lock, timeout, [&] { return d_late_bursts > 0; }) && d_late_bursts--;
}

void timeline::start_receiving(std::optional<std::int64_t> at,
                               std::int64_t count,
                               const tuning& radio)
{
    const std::lock_guard lock(d_mutex);
    const std::int64_t start = at.value_or(d_now);
    // As on a USRP, a command for a time that has passed delivers nothing.
    if (start < d_now || d_args.number("late_rx", 0) != 0)
        return;
    if (!d_bench) {
        d_bench.emplace(d_args, radio);
        d_samp_rate = radio.samp_rate;
        d_first_received = start;
        d_started = std::chrono::steady_clock::now();
    }
    d_stopped = false;
    d_now = d_receive_from = start;
    d_receive_until = count ? start + count : std::numeric_limits<std::int64_t>::max();
    d_changed.notify_all();
}

void timeline::stop_receiving()
{
    const std::lock_guard lock(d_mutex);
    d_receive_until = 0;
    d_stopped = true; // lets a waiting transmitter finish
    d_changed.notify_all();
}

timeline::packet timeline::receive(cfloat* const* out,
                                   int count,
                                   const std::function<std::vector<receiver>()>& channels,
                                   std::chrono::microseconds timeout)
{
    std::unique_lock lock(d_mutex);
    const auto due = [&] {
        const double seconds =
            d_args.number("realtime", 1) ? (d_now - d_first_received) / d_samp_rate : 0;
        return d_started + std::chrono::duration_cast<std::chrono::nanoseconds>(
                               std::chrono::duration<double>(seconds));
    };
    const auto deadline = std::chrono::steady_clock::now() + timeout;
    while (true) {
        while (!d_sent.empty() && d_bench &&
               d_sent.front().first + std::int64_t(d_sent.front().second[0].size()) <
                   d_now - lag() - 1 - d_bench->memory()) {
            d_queued -= d_sent.front().second[0].size();
            d_sent.pop_front();
            d_changed.notify_all();
        }
        const bool ready = d_now < known_until();
        if (ready && due() <= std::chrono::steady_clock::now())
            break;
        if (std::chrono::steady_clock::now() >= deadline)
            return {0, d_now};
        d_changed.wait_until(lock, ready ? std::min(due(), deadline) : deadline);
    }

    if (d_ppm != 0)
        count = std::min<double>(count, 64 + max_drift_in_packet / std::abs(1e-6 * d_ppm));
    std::int64_t until = std::min(d_now + count, known_until());
    if (const std::int64_t overflow_at = d_args.number("overflow_at", -1);
        overflow_at >= 0 && !d_overflowed) {
        if (d_now >= d_first_received + overflow_at) {
            d_overflowed = true;
            d_now += d_args.number("overflow_len", 1000);
            return {-1, d_now};
        }
        until = std::min(until, d_first_received + overflow_at);
    }
    const packet made{int(until - d_now), d_now};
    const double late = lag();
    gather(d_now - std::lround(late) - d_bench->memory(), d_bench->memory() + made.count);
    d_now = until;
    lock.unlock();
    d_bench->receive(d_tx,
                     made.count,
                     (made.time - d_first_received) / d_samp_rate,
                     late - std::round(late),
                     channels(),
                     out);
    return made;
}

void timeline::gather(std::int64_t from, int count)
{
    for (auto& samples : d_tx)
        samples.assign(count, cfloat{});
    for (const auto& [start, channels] : d_sent) {
        const std::int64_t first = std::max(start, from),
                           end = std::min<std::int64_t>(start + channels[0].size(), from + count);
        for (std::size_t n = 0; first < end && n < d_tx.size(); n++)
            std::copy_n(&channels[n][first - start], end - first, &d_tx[n][first - from]);
    }
}

} // namespace gr::jrc::virtual_usrp
