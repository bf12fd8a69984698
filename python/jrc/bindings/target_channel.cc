// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include <gnuradio/jrc/target_channel.h>

#include <pybind11/functional.h>

// blocks/target_channel.py builds the public block on this one.
namespace gr::jrc::bindings {
namespace {

scene_frame
to_scene_frame(const input<double>& ranges,
               const input<double>& angles,
               const input<double>& elevations,
               const input<double>& departures,
               const input<double>& phases,
               const input<double>& snrs,
               const input<double>& rcs,
               const std::vector<std::tuple<double, double, double, double, std::string>>& truth)
{
    check(ranges.ndim() == 2, "ranges must be [echo, instant]");
    for (const auto* column : {&angles, &elevations, &phases, &snrs, &rcs})
        check(column->ndim() == 1 && column->size() == ranges.shape(0),
              "each echo needs one of each");
    check(departures.ndim() == 2 && departures.shape(0) == ranges.shape(0) &&
              departures.shape(1) == 3,
          "departures must be [echo, 3]");
    scene_frame frame;
    for (py::ssize_t k = 0; k < ranges.shape(0); k++) {
        const double* own = ranges.data() + k * ranges.shape(1);
        frame.echoes.push_back(
            {{own, own + ranges.shape(1)},
             angles.at(k),
             phases.at(k),
             snrs.at(k),
             rcs.at(k),
             elevations.at(k),
             vector3{departures.at(k, 0), departures.at(k, 1), departures.at(k, 2)}});
    }
    for (const auto& [range, velocity, angle, elevation, name] : truth)
        frame.truth.push_back({range, velocity, angle, {}, {}, {}, 0, name, elevation});
    return frame;
}

} // namespace

void bind_target_channel(py::module& module)
{
    py::class_<scene_frame>(module, "SceneFrame").def(py::init(&to_scene_frame));
    py::class_<target_channel, gr::sync_block, gr::block, gr::basic_block, target_channel::sptr>(
        module,
        "target_channel",
        "Echoes of moving point targets: n_streams TX streams in, n_rx out.")
        .def(py::init([](py::handle wave, py::handle array, std::int64_t seed) {
            return target_channel::make(
                to_waveform(wave), to_array(array), {}, true, true, true, {}, seed);
        }))
        .def("_set_scene",
             [](target_channel& self, const py::iterable& targets, scene_function more) {
                 self.set_scene(to_targets(targets), std::move(more));
             })
        .def(
            "set_array",
            [](target_channel& self, py::handle array) { self.set_array(to_array(array)); },
            "array"_a)
        .def(
            "set_link",
            [](target_channel& self, py::handle link) {
                self.set_link(link.is_none() ? link_budget{} : to_link_budget(link));
            },
            "link"_a)
        .def(
            "set_impairments",
            [](target_channel& self, py::handle radio) {
                self.set_impairments(radio.is_none() ? impairments{} : to_impairments(radio));
            },
            "impairments"_a,
            "Replace the radio's errors. None gives an ideal radio.")
        .def("set_period", &target_channel::set_period, "period"_a)
        .def("set_noise",
             &target_channel::set_noise,
             "noise"_a,
             "Switch the receivers' noise on or off.")
        .def("set_ici",
             &target_channel::set_ici,
             "ici"_a,
             "False holds each echo's phase still during a symbol.")
        .def("set_move_targets",
             &target_channel::set_move_targets,
             "move_targets"_a,
             "False puts the scene back where it began whenever a frame starts.");
}

} // namespace gr::jrc::bindings
