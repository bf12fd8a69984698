// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/jrc/failure.h>
#include <gnuradio/jrc/frame_capture.h>
#include <gnuradio/jrc/frame_source.h>
#include <gnuradio/jrc/target_channel.h>

namespace gr::jrc::bindings {
namespace {

using namespace pybind11::literals;

template <typename Block>
using block_class =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_frame_source(py::module& module)
{
    block_class<frame_source>(
        module, "frame_source", "CP-OFDM frames of seeded random data; n_frames=0 never ends.")
        .def(py::init([](py::handle wave,
                         const std::string& modulation,
                         int guard_carriers,
                         int dc_carriers,
                         std::int64_t n_frames,
                         std::int64_t seed) {
                 return frame_source::make(
                     to_waveform(wave), modulation, guard_carriers, dc_carriers, n_frames, seed);
             }),
             "waveform"_a,
             py::kw_only(),
             "modulation"_a = "qpsk",
             "guard_carriers"_a = 0,
             "dc_carriers"_a = 0,
             "n_frames"_a = 0,
             "seed"_a = 0);
}

void bind_target_channel(py::module& module)
{
    block_class<target_channel>(
        module, "target_channel", "Echoes of moving point targets: one TX stream in, n_rx out.")
        .def(py::init([](py::handle wave,
                         py::handle array,
                         const py::iterable& targets,
                         bool noise,
                         bool ici,
                         bool move_targets,
                         py::handle link,
                         py::handle radio,
                         std::int64_t seed) {
                 return target_channel::make(to_waveform(wave),
                                             to_array(array),
                                             to_targets(targets),
                                             noise,
                                             ici,
                                             move_targets,
                                             link.is_none() ? link_budget{} : to_link_budget(link),
                                             seed,
                                             radio.is_none() ? impairments{}
                                                             : to_impairments(radio));
             }),
             "waveform"_a,
             "array"_a,
             "targets"_a,
             py::kw_only(),
             "noise"_a = true,
             "ici"_a = true,
             "move_targets"_a = true,
             "link"_a = py::none(),
             "impairments"_a = py::none(),
             "seed"_a = 0)
        .def(
            "set_targets",
            [](target_channel& self, const py::iterable& targets) {
                self.set_targets(to_targets(targets));
            },
            "targets"_a,
            "Replace the scene from the next frame on.")
        .def("set_ici", &target_channel::set_ici, "ici"_a, "Switch ICI from the next frame on.");
}

void bind_frame_capture(py::module& module)
{
    block_class<frame_capture>(
        module, "frame_capture", "The TX reference and n_rx streams in, frames out.")
        .def(py::init([](py::handle wave, py::handle array, bool live, int pool_size) {
                 return frame_capture::make(to_waveform(wave), to_array(array), live, pool_size);
             }),
             "waveform"_a,
             "array"_a,
             py::kw_only(),
             "live"_a = false,
             "pool_size"_a = 4)
        .def("frames_captured", &frame_capture::frames_captured)
        .def("frames_dropped", &frame_capture::frames_dropped);
}

} // namespace

void bind_blocks(py::module& module)
{
    bind_frame_source(module);
    bind_target_channel(module);
    bind_frame_capture(module);
    module.def("take_failures", &take_failures);
}

} // namespace gr::jrc::bindings
