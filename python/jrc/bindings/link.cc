// SPDX-License-Identifier: GPL-3.0-or-later
// What the link's receiver calls. One thread at a time may use a FrameFormat.
#include "arrays.h"
#include "link/phase_tracker.h"
#include "link/synchronisation.h"

namespace gr::jrc::bindings {
namespace {

using link::frame_format;

template <typename T>
py::array_t<T> copy_of(const std::vector<T>& values)
{
    return py::array_t<T>(values.size(), values.data());
}

void check_frame(const frame_format& format, const py::array& cells, const py::array& weights)
{
    check(std::size_t(cells.size()) == format.known().size() && weights.size() == cells.size(),
          "cells and weights must be [symbol, used subcarrier]");
}

py::object read_header(const frame_format& self, const samples& cells, const input<float>& weights)
{
    check_frame(self, cells, weights);
    if (const auto header = self.read_header(cells.data(), weights.data()))
        return py::make_tuple(header->frame, header->packets);
    return py::none();
}

py::bytes read_payload(const frame_format& self,
                       std::uint32_t frame,
                       const samples& cells,
                       const input<float>& weights)
{
    check_frame(self, cells, weights);
    link::bytes data;
    {
        const py::gil_scoped_release unlocked;
        data = self.read_payload(frame, cells.data(), weights.data());
    }
    return {reinterpret_cast<const char*>(data.data()), data.size()};
}

py::array_t<double> repetition(const samples& heard, int lag, int length)
{
    check(lag > 0 && length > 0 && heard.size() - lag >= length, "there are too few samples");
    return computed<double>({heard.size() - lag - length + 1}, [&](double* out) {
        link::repetition(heard.data(), heard.size(), lag, length, out);
    });
}

py::array_t<cfloat> demodulate(const frame_format& self, const samples& heard, double cfo)
{
    const waveform& wave = self.wave();
    check(wave.n_symbols >= link::preamble_symbols && heard.size() >= wave.frame_len(),
          "the samples must hold a frame with its preamble");
    check_cfos({cfo});
    return computed<cfloat>(
        {wave.n_symbols, py::ssize_t(self.carriers().size())},
        [&](cfloat* out) { link::demodulate(heard.data(), wave, self.carriers(), cfo, out); });
}

py::tuple track_phase(const frame_format& self,
                      py::array_t<cfloat, py::array::c_style> cells,
                      const samples& response,
                      const input<float>& trust,
                      double noise)
{
    check_frame(self, cells, cells);
    check(std::size_t(response.size()) == self.carriers().size() && trust.size() == response.size(),
          "response and trust must be [used subcarrier]");
    cfloat* turned = cells.mutable_data();
    link::tracked_frame frame;
    {
        const py::gil_scoped_release unlocked;
        frame = link::track_phase(turned, self, {response.data(), trust.data(), noise});
    }
    return py::make_tuple(copy_of(frame.phases),
                          copy_of(frame.intact).attr("view")("bool"),
                          copy_of(frame.errors),
                          copy_of(frame.counts));
}

} // namespace

void bind_link(py::module& module)
{
    py::class_<frame_format>(module, "FrameFormat")
        .def(py::init([](py::handle wave, py::handle settings) {
            return frame_format(to_waveform(wave), to_framing(settings));
        }))
        .def_property_readonly("axis_bits", &frame_format::axis_bits)
        .def_property_readonly("n_bytes", &frame_format::n_bytes)
        .def("carriers", [](const frame_format& self) { return copy_of(self.carriers()); })
        .def("known", [](const frame_format& self) { return copy_of(self.known()); })
        .def("payload_cells",
             [](const frame_format& self) { return copy_of(self.payload_cells()); })
        .def("demodulate", &demodulate)
        .def("track_phase", &track_phase, "cells"_a.noconvert(), "response"_a, "trust"_a, "noise"_a)
        .def("read_header", &read_header)
        .def("read_payload", &read_payload);
    module.def("repetition", &repetition);
}

} // namespace gr::jrc::bindings
