// SPDX-License-Identifier: GPL-3.0-or-later
// The benchmark's source. One in Python would compete with the radar for the interpreter.
#include "bindings.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/sync_block.h>

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

namespace gr::jrc::bindings {
namespace {

using namespace pybind11::literals;
using seconds = std::chrono::duration<double>;
using streams = py::array_t<gr_complex, py::array::c_style>;

constexpr seconds longest_hold{60}; // then the radar has failed, and needs samples to notice it

//! The clock of Python's time.monotonic().
double now()
{
    return seconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

//! Plays [stream, sample] round and round, until n_samples are out.
class player : public gr::sync_block
{
public:
    player(const streams& stored, std::int64_t frame_len, std::int64_t n_samples)
        : gr::sync_block(
              "player",
              gr::io_signature::make(0, 0, 0),
              gr::io_signature::make(stored.shape(0), stored.shape(0), sizeof(gr_complex))),
          d_stored(stored.data()), d_stored_len(stored.shape(1)), d_frame_len(frame_len),
          d_end(n_samples)
    {
        if (frame_len < 1 || d_stored_len < 1 || d_stored_len % frame_len)
            throw std::invalid_argument("the streams must hold whole frames");
    }

    //! Before the start. Like a radio, it then loses frames once it is `buffered` samples late.
    void pace(double samp_rate, std::int64_t buffered)
    {
        d_samp_rate = samp_rate;
        d_buffered = buffered;
    }

    void hold_at(std::int64_t sample)
    {
        const std::lock_guard lock(d_mutex);
        d_hold = sample;
        d_released.notify_one();
    }

    //! After the run: when the last sample of each frame was out, or with a pace was due.
    const std::vector<double>& completed_at() const { return d_completed_at; }

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        const std::int64_t sent = nitems_written(0);
        if (sent + d_lost >= d_end)
            return WORK_DONE;
        const int count = std::min<std::int64_t>(
            {room, d_frame_len - sent % d_frame_len, d_end - sent - d_lost, wait_for_room(sent)});
        const double due = d_samp_rate ? wait_until_due(sent + count) : 0;
        for (std::size_t n = 0; n < outputs.size(); n++)
            std::copy_n(d_stored + n * d_stored_len + sent % d_stored_len,
                        count,
                        static_cast<gr_complex*>(outputs[n]));
        if ((sent + count) % d_frame_len == 0) {
            d_completed_at.push_back(d_samp_rate ? due : now());
            if (d_samp_rate && (now() - due) * d_samp_rate > d_buffered)
                d_lost += d_frame_len;
        }
        return count;
    }

private:
    std::int64_t wait_for_room(std::int64_t sent)
    {
        std::unique_lock lock(d_mutex);
        if (!d_released.wait_for(lock, longest_hold, [&] { return sent < d_hold; }))
            d_hold = d_end;
        return d_hold - sent;
    }

    double wait_until_due(std::int64_t sample)
    {
        d_start = d_start ? d_start : now();
        const double due = d_start + (sample + d_lost) / d_samp_rate;
        std::this_thread::sleep_for(seconds(due - now()));
        return due;
    }

    const gr_complex* const d_stored;
    const std::int64_t d_stored_len, d_frame_len, d_end;
    double d_samp_rate = 0, d_start = 0;
    std::int64_t d_buffered = 0, d_lost = 0, d_hold = d_end;
    std::vector<double> d_completed_at;
    std::mutex d_mutex;
    std::condition_variable d_released;
};

} // namespace

void bind_player(py::module& module)
{
    py::class_<player, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<player>>(
        module, "Player")
        .def(py::init(
                 &gnuradio::make_block_sptr<player, const streams&, std::int64_t, std::int64_t>),
             "stored"_a.noconvert(),
             "frame_len"_a,
             "n_samples"_a,
             py::keep_alive<1, 2>())
        .def("pace", &player::pace)
        .def("hold_at", &player::hold_at)
        .def("completed_at", &player::completed_at);
}

} // namespace gr::jrc::bindings
