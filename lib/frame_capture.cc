// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_pool.h"
#include "guarded_block.h"
#include "kernels/capture/energy.h"
#include "require.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/jrc/frame_capture.h>

#include <algorithm>
#include <utility>

namespace gr::jrc {
namespace {

constexpr int wait_step_ms = 100;
constexpr int waits_before_warning = 100;
constexpr int shortest_queue = 8; // live frames; enough for every worker
constexpr std::int64_t max_pool_bytes = std::int64_t{16} << 30;

std::int64_t window_samples(const waveform& wave)
{
    return std::int64_t{wave.fft_len} * wave.n_symbols;
}

int n_inputs(const antenna_array& array)
{
    return array.n_streams() + array.n_rx;
}

class frame_capture_impl : public frame_capture, public guarded_block
{
public:
    frame_capture_impl(const waveform& wave, const antenna_array& array, bool live, int pool_size)
        : gr::sync_block(
              "frame_capture",
              gr::io_signature::make(n_inputs(array), n_inputs(array), sizeof(gr_complex)),
              gr::io_signature::make(0, 0, 0)),
          d_wave(wave), d_array(array), d_next_array(array), d_live(live), d_pool_size(pool_size)
    {
        message_port_register_out(d_port);
    }

    std::uint64_t frames_captured() const override { return d_captured; }
    std::uint64_t frames_dropped() const override { return d_dropped; }

    void set_array(const antenna_array& array) override
    {
        array.validate();
        const gr::thread::scoped_lock lock(d_setlock);
        require(array.n_rx == d_next_array.n_rx, "n_rx sets the number of ports", array.n_rx);
        require(array.n_streams() == d_next_array.n_streams(),
                "the number of tx_positions sets the number of ports",
                array.n_streams());
        d_next_array = array;
    }

    // The scheduler empties its buffers at every start and unlock, so a new frame must begin.
    bool start() override
    {
        if (d_position > 0) {
            d_samples += d_wave.frame_len() - d_position;
            end_frame();
        }
        d_resuming = d_samples > 0;
        return true;
    }

    // GNU Radio never frees the blocks of a hierarchical block, so the pool must go now.
    bool stop() override
    {
        d_buffer.reset();
        d_pool.reset();
        return true;
    }

private:
    int process(int count, gr_vector_const_void_star& inputs, gr_vector_void_star&) override
    {
        if (!d_pool)
            d_pool =
                std::make_shared<frame_pool>(d_pool_size, window_samples(d_wave) * inputs.size());
        if (d_pool->closed)
            return WORK_DONE;
        count = static_cast<int>(std::min<std::int64_t>(count, d_wave.frame_len() - d_position));
        count = follow_frame_tags(count);
        if (d_position == 0 && !begin_frame())
            return 0;
        if (d_buffer)
            copy_windows(inputs, count);
        d_position += count;
        d_samples += count;
        if (d_position == d_wave.frame_len())
            end_frame();
        return count;
    }

    //! How many samples may be taken before a tag that moves the framing.
    int follow_frame_tags(int count)
    {
        const std::uint64_t now = nitems_read(0);
        get_tags_in_range(d_tags, 0, now, now + count, d_tag);
        std::sort(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
        for (const auto& tag : d_tags) {
            const int ahead = static_cast<int>(tag.offset - now);
            if (d_wave.symbol_start(d_wave.symbol_at(d_position + ahead)) == d_position + ahead)
                continue;
            if (ahead > 0)
                return ahead;
            d_buffer.reset();
            end_frame();
        }
        return count;
    }

    //! False while a finite input has to wait for a buffer.
    bool begin_frame()
    {
        d_buffer = d_live ? borrow_or_drop() : d_pool->borrow(wait_step_ms);
        if (!d_buffer && !d_live) {
            if (++d_waits == waits_before_warning)
                d_logger->warn("no frame has come back for 10 s: a later block is very slow, or "
                               "it stores the frames that it is sent");
            return false;
        }
        d_waits = 0;
        d_energies.assign(n_inputs(d_array), 0);
        read_number_and_time();
        const gr::thread::scoped_lock lock(d_setlock);
        d_array = d_next_array;
        return true;
    }

    /*!
     * A long queue rides out a slow moment, but only delays the reports of a radar that never
     * catches up. So each run of drops shortens it, until a whole pool of frames has had none.
     */
    std::shared_ptr<gr_complex> borrow_or_drop()
    {
        if (d_since_drop >= d_pool_size)
            d_queue_len = d_pool_size;
        if (d_pool->n_lent() < d_queue_len) {
            d_since_drop++;
            return d_pool->borrow(0);
        }
        if (std::exchange(d_since_drop, 0) > 0 && d_queue_len > shortest_queue)
            d_queue_len--;
        return nullptr;
    }

    void read_number_and_time()
    {
        // After a restart, the source's number tells how many frames the buffers had held.
        get_tags_in_window(d_tags, 0, 0, 1, d_tag);
        if (std::exchange(d_resuming, false) && !d_tags.empty() && pmt::is_integer(d_tags[0].value))
            d_samples += skip_to(pmt::to_long(d_tags[0].value)) * d_wave.frame_len();
        d_time_s = d_samples / d_wave.samp_rate;
        d_warning.clear();
        // An aligner or a player stamps TX, and a target channel with a period stamps RX.
        get_tags_in_window(d_tags, 0, 0, 1, d_stamp_tag);
        if (d_tags.empty())
            get_tags_in_window(d_tags, d_array.n_streams(), 0, 1, d_stamp_tag);
        for (const auto& stamp : d_tags) {
            skip_to(pmt::to_long(pmt::tuple_ref(stamp.value, 0)));
            d_time_s = pmt::to_double(pmt::tuple_ref(stamp.value, 1));
            if (pmt::length(stamp.value) > 2)
                d_warning = pmt::symbol_to_string(pmt::tuple_ref(stamp.value, 2));
        }
    }

    //! Counts the frames before this number as dropped, and returns how many they were.
    std::int64_t skip_to(std::int64_t number)
    {
        const auto skipped = std::max<std::int64_t>(number - (d_captured + d_dropped), 0);
        d_dropped += skipped;
        return skipped;
    }

    void copy_windows(const gr_vector_const_void_star& inputs, int count)
    {
        const std::int64_t end = d_position + count, first = d_wave.symbol_at(d_position);
        for (std::int64_t symbol = first, start = d_wave.symbol_start(first); start < end;
             start += d_wave.symbol_len(symbol++)) {
            const std::int64_t window = start + d_wave.prefix(symbol);
            const std::int64_t from = std::max(window, d_position);
            const std::int64_t to = std::min(window + d_wave.fft_len, end);
            if (from >= to)
                continue;
            gr_complex* out = d_buffer.get() + symbol * d_wave.fft_len + (from - window);
            for (std::size_t port = 0; port < inputs.size(); port++) {
                const auto* in = static_cast<const gr_complex*>(inputs[port]) + (from - d_position);
                d_energies[port] +=
                    kernels::copy_with_energy(out + port * window_samples(d_wave), in, to - from);
            }
        }
    }

    void end_frame()
    {
        d_position = 0;
        if (!d_buffer) {
            d_dropped++;
            return;
        }
        auto* captured = new frame{d_wave,
                                   d_array,
                                   d_buffer.get(),
                                   d_buffer.get() + d_array.n_streams() * window_samples(d_wave),
                                   d_captured + d_dropped,
                                   d_time_s,
                                   d_dropped,
                                   [pool = d_pool] { pool->closed = true; },
                                   d_energies,
                                   d_warning};
        const frame_ptr owner(captured, [buffer = std::move(d_buffer)](const frame* done) mutable {
            delete done;
            buffer.reset();
        });
        d_captured++;
        message_port_pub(d_port, pmt::make_any(owner));
    }

    const waveform d_wave;
    antenna_array d_array, d_next_array;
    const bool d_live;
    const int d_pool_size;
    std::shared_ptr<frame_pool> d_pool;
    const pmt::pmt_t d_port = pmt::intern("frames");
    const pmt::pmt_t d_tag = pmt::intern(frame_start_tag);
    const pmt::pmt_t d_stamp_tag = pmt::intern(frame_stamp_tag);
    std::vector<gr::tag_t> d_tags;
    std::shared_ptr<gr_complex> d_buffer; // null while a frame is being dropped
    std::int64_t d_position = 0;
    std::int64_t d_samples = 0; // since the first start; the scheduler's count restarts
    bool d_resuming = false;
    std::vector<double> d_energies;
    double d_time_s = 0;
    std::string d_warning;
    int d_waits = 0;
    int d_queue_len = d_pool_size;
    std::int64_t d_since_drop = 0;
    std::atomic<std::uint64_t> d_captured{0}, d_dropped{0};
};

} // namespace

frame_capture::sptr
frame_capture::make(const waveform& wave, const antenna_array& array, bool live, int pool_size)
{
    wave.validate();
    array.validate();
    require(pool_size >= 1 && pool_size <= 1024, "pool_size must be from 1 to 1024", pool_size);
    const std::int64_t bytes =
        window_samples(wave) * n_inputs(array) * pool_size * sizeof(gr_complex);
    require(bytes <= max_pool_bytes,
            "pool_size frames of all TX and RX streams must fit in 16 GiB",
            std::to_string(bytes >> 30) + " GiB");
    return gnuradio::make_block_sptr<frame_capture_impl>(wave, array, live, pool_size);
}

} // namespace gr::jrc
