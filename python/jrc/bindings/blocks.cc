// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "carriers.h"

#include <gnuradio/jrc/failure.h>
#include <gnuradio/jrc/frame_capture.h>
#include <gnuradio/jrc/frame_source.h>
#include <gnuradio/jrc/link_channel.h>

namespace gr::jrc::bindings {
namespace {

using namespace pybind11::literals;

template <typename Block>
using block_class =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_frame_source(py::module& module)
{
    block_class<frame_source>(
        module,
        "frame_source",
        "CP-OFDM frames of seeded random data, and with a framing of packets.")
        .def(py::init([](py::handle wave,
                         const std::string& modulation,
                         int guard_carriers,
                         int dc_carriers,
                         std::int64_t n_frames,
                         std::int64_t seed,
                         py::handle settings,
                         int n_streams) {
                 if (settings.is_none())
                     return frame_source::make(to_waveform(wave),
                                               modulation,
                                               guard_carriers,
                                               dc_carriers,
                                               n_frames,
                                               seed,
                                               n_streams);
                 if (modulation != "qpsk" || guard_carriers != 0 || dc_carriers != 0)
                     throw py::value_error(
                         "with a framing, set modulation, guard_carriers and dc_carriers there");
                 require(n_streams == 1,
                         "packets need one TX stream, since the link's receiver cannot separate "
                         "several: leave out tx_positions and n_streams",
                         n_streams);
                 return frame_source::make(to_waveform(wave), to_framing(settings), n_frames, seed);
             }),
             "waveform"_a,
             py::kw_only(),
             "modulation"_a = "qpsk",
             "guard_carriers"_a = 0,
             "dc_carriers"_a = 0,
             "n_frames"_a = 0,
             "seed"_a = 0,
             "framing"_a = py::none(),
             "n_streams"_a = 1)
        .def("_set_cells",
             [](frame_source& self, const py::array_t<std::uint8_t, py::array::c_style>& cells) {
                 const auto* first = reinterpret_cast<const frame_source::cell*>(cells.data());
                 self.set_cells({first, first + cells.size()});
             })
        .def("packets_sent",
             &frame_source::packets_sent,
             "The packets whose last byte is in a frame that has begun.");
}

void bind_link_channel(py::module& module)
{
    py::class_<link_channel, gr::block, gr::basic_block, std::shared_ptr<link_channel>>(
        module,
        "link_channel",
        R"(The one-way path to a moving receiver: delay, Doppler shift and noise.

It has one input and one output. `range` is in metres, and `velocity` in m/s and positive when
approaching. `snr_db` holds for each occupied subcarrier. `freq_offset` is that of the transmitter's
oscillator over the receiver's, in Hz.)")
        .def(py::init([](py::handle wave,
                         double range,
                         double velocity,
                         double snr_db,
                         double freq_offset,
                         bool noise,
                         std::int64_t seed) {
                 return link_channel::make(
                     to_waveform(wave), range, velocity, snr_db, freq_offset, noise, seed);
             }),
             "waveform"_a,
             py::kw_only(),
             "range"_a = 50.0,
             "velocity"_a = 0.0,
             "snr_db"_a = 30.0,
             "freq_offset"_a = 0.0,
             "noise"_a = true,
             "seed"_a = 0)
        .def("set_velocity",
             &link_channel::set_velocity,
             "velocity"_a,
             "In m/s, from the next frame on.")
        .def("set_snr_db", &link_channel::set_snr_db, "snr_db"_a, "For each occupied subcarrier.");
}

void bind_frame_capture(py::module& module)
{
    block_class<frame_capture>(
        module,
        "frame_capture",
        R"(Cuts streams into frames for the sensing blocks, in bounded memory.

The inputs are the `array.n_streams` TX references and then the `array.n_rx` antennas, all aligned.
The first frame starts at sample 0. The message port "frames" gives each frame without its prefixes.
At most `pool_size` frames are on their way. When all are, a `live` capture drops whole frames and
counts them, and any other waits.)")
        .def(py::init([](py::handle wave, py::handle array, bool live, int pool_size) {
                 return frame_capture::make(to_waveform(wave), to_array(array), live, pool_size);
             }),
             "waveform"_a,
             "array"_a,
             py::kw_only(),
             "live"_a = false,
             "pool_size"_a = 4)
        .def(
            "set_array",
            [](frame_capture& self, py::handle array) { self.set_array(to_array(array)); },
            "array"_a,
            "From the next frame on; n_rx and n_streams cannot change.")
        .def("frames_captured", &frame_capture::frames_captured, "The frames sent on so far.")
        .def("frames_dropped",
             &frame_capture::frames_dropped,
             "The frames lost so far, here or before this block.");
}

} // namespace

void bind_blocks(py::module& module)
{
    bind_frame_source(module);
    bind_link_channel(module);
    bind_target_channel(module);
    bind_frame_capture(module);
    module.attr("FRAME_START_TAG") = frame_start_tag;
    module.def("used_carriers", [](int fft_len, int guard_carriers, int dc_carriers) {
        return used_carriers(fft_len, {"qpsk", guard_carriers, dc_carriers});
    });
    module.def("take_failures", &take_failures);
}

} // namespace gr::jrc::bindings
