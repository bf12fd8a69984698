// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/jrc/frame.h>
#include <pmt/pmt.h>

#include <any>

namespace gr::jrc::bindings {
namespace {

using parcel = std::shared_ptr<py::object>;

struct captured_frame {
    frame_ptr frame;
};

//! A read-only view, which keeps the frame out of the pool for as long as it lives.
py::array view(const py::object& owner, const gr_complex* data, std::vector<py::ssize_t> shape)
{
    py::array_t<gr_complex> samples(std::move(shape), data, owner);
    samples.attr("setflags")(py::arg("write") = false);
    return samples;
}

py::object listed(const std::vector<vector3>& positions)
{
    py::list rows;
    for (const auto& [x, y, z] : positions)
        rows.append(py::make_tuple(x, y, z));
    return positions.empty() ? py::object(py::none()) : py::tuple(rows);
}

py::dict contents(const py::object& self)
{
    const frame& f = *self.cast<captured_frame&>().frame;
    const waveform& w = f.wave;
    const py::object cp_len =
        w.prefixes.empty() ? py::cast(w.cp_len) : py::tuple(py::cast(w.prefixes));
    const antenna_array& a = f.array;
    std::vector<py::ssize_t> tx_shape{w.n_symbols, w.fft_len};
    if (a.n_streams() > 1)
        tx_shape.insert(tx_shape.begin(), a.n_streams());
    using namespace pybind11::literals;
    return py::dict(
        "waveform"_a = py::make_tuple(w.center_freq, w.samp_rate, w.fft_len, cp_len, w.n_symbols),
        "array"_a = py::make_tuple(
            a.n_rx, a.n_tx, a.spacing, a.tx_angle, listed(a.positions), listed(a.tx_positions)),
        "tx"_a = view(self, f.tx, tx_shape),
        "rx"_a = view(self, f.rx, {f.array.n_rx, w.n_symbols, w.fft_len}),
        "index"_a = f.index,
        "time_s"_a = f.time_s,
        "dropped"_a = f.dropped,
        "warning"_a = f.warning,
        "energies"_a = f.energies);
}

pmt::pmt_t wrap(py::object object)
{
    // The last owner of a message may be any scheduler thread.
    return pmt::make_any(parcel(new py::object(std::move(object)), [](py::object* held) {
        if (!Py_IsInitialized())
            return;
        const py::gil_scoped_acquire gil;
        delete held;
    }));
}

py::object unwrap(const pmt::pmt_t& message)
{
    if (message && pmt::is_any(message)) {
        // GNU Radio releases differ: a PMT holds a boost::any or a std::any.
        using std::any_cast;
        const auto held = pmt::any_ref(message);
        if (const auto* object = any_cast<parcel>(&held))
            return **object;
        if (const auto* captured = any_cast<frame_ptr>(&held))
            return py::cast(captured_frame{*captured});
    }
    return py::none();
}

} // namespace

void bind_frames(py::module& module)
{
    py::class_<captured_frame>(module, "CapturedFrame")
        .def("contents", &contents)
        .def("stop_capture", [](const captured_frame& self) { self.frame->stop_capture(); });
    module.def("wrap", &wrap, "A message that carries a Python object, without a copy.");
    module.def("unwrap", &unwrap, "What wrap() or frame_capture sent; None for other messages.");
}

} // namespace gr::jrc::bindings
