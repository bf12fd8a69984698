// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

namespace gr::jrc::bindings {
namespace {

using optional = std::optional<double>;

//! Reads the fields of an object that must be of one of model.py's classes.
class fields
{
public:
    fields(const py::handle& object, const std::string& class_name) : d_object(object)
    {
        const auto model = py::module::import("gnuradio.jrc.model");
        if (!py::isinstance(object, model.attr(class_name.c_str())))
            throw py::type_error("expected a jrc." + class_name + " (got " +
                                 py::repr(object).cast<std::string>() + ")");
    }

    template <typename T = double>
    T get(const char* name) const
    {
        return d_object.attr(name).cast<T>();
    }

private:
    py::handle d_object;
};

target to_target(const py::handle& object)
{
    const fields f(object, "Target");
    return {f.get("range"),
            f.get("velocity"),
            f.get("angle"),
            f.get<optional>("snr_db"),
            f.get<optional>("rcs"),
            f.get<optional>("phase"),
            f.get("acceleration"),
            f.get<std::string>("name"),
            f.get("elevation")};
}

py::array_t<std::complex<double>> steering_of(const input<double>& positions,
                                              const input<double>& directions)
{
    check(positions.ndim() == 2 && positions.shape(1) == 3, "positions must be [element, 3]");
    check(directions.ndim() >= 1 && directions.shape(directions.ndim() - 1) == 3,
          "directions must be [..., 3]");
    std::vector<py::ssize_t> shape(directions.shape(), directions.shape() + directions.ndim());
    shape.back() = positions.shape(0);
    py::array_t<std::complex<double>> responses(shape);
    auto* out = responses.mutable_data();
    for (auto u = directions.data(); u < directions.data() + directions.size(); u += 3)
        for (auto p = positions.data(); p < positions.data() + positions.size(); p += 3)
            *out++ = steering({p[0], p[1], p[2]}, {u[0], u[1], u[2]});
    return responses;
}

} // namespace

waveform to_waveform(const py::handle& object)
{
    const fields f(object, "Waveform");
    const py::object cp_len = object.attr("cp_len");
    const bool varies = py::isinstance<py::tuple>(cp_len) && py::len(cp_len) > 0;
    const auto prefixes = varies ? cp_len.cast<std::vector<int>>() : std::vector<int>{};
    return {f.get("center_freq"),
            f.get("samp_rate"),
            f.get<int>("fft_len"),
            varies ? *std::min_element(prefixes.begin(), prefixes.end()) : f.get<int>("cp_len"),
            f.get<int>("n_symbols"),
            prefixes};
}

framing to_framing(const py::handle& object)
{
    const fields f(object, "Framing");
    return {f.get<std::string>("modulation"),
            f.get<int>("guard_carriers"),
            f.get<int>("dc_carriers"),
            f.get<bool>("preamble"),
            f.get<int>("pilot_spacing"),
            f.get<bool>("fec")};
}

antenna_array to_array(const py::handle& object)
{
    const fields f(object, "Array");
    const auto listed = [&](const char* name) {
        return f.get<std::optional<std::vector<vector3>>>(name).value_or(std::vector<vector3>{});
    };
    return {f.get<int>("n_rx"),
            f.get<int>("n_tx"),
            f.get("spacing"),
            f.get("tx_angle"),
            listed("positions"),
            listed("tx_positions")};
}

link_budget to_link_budget(const py::handle& object)
{
    const fields f(object, "LinkBudget");
    return {f.get("tx_power_dbm"), f.get("antenna_gain_dbi"), f.get("noise_figure_db")};
}

impairments to_impairments(const py::handle& object)
{
    const fields f(object, "Impairments");
    return {f.get("gain_error_db"),
            f.get("phase_error_deg"),
            f.get("delay_error"),
            f.get("ripple_db"),
            f.get("phase_noise_deg"),
            f.get("phase_noise_bandwidth"),
            f.get<optional>("iq_image_db"),
            f.get<optional>("dc_offset_db"),
            f.get<std::optional<int>>("adc_bits"),
            f.get<optional>("backoff_db"),
            f.get<optional>("leakage_db"),
            f.get<optional>("clutter_db")};
}

std::vector<target> to_targets(const py::iterable& objects)
{
    std::vector<target> targets;
    for (const auto& object : objects)
        targets.push_back(to_target(object));
    return targets;
}

void bind_model(py::module& module)
{
    module.attr("SPEED_OF_LIGHT") = speed_of_light;
    module.attr("FRAME_STAMP_TAG") = frame_stamp_tag;
    module.attr("MAX_PACKET_LEN") = max_packet_len;
    module.def("steering",
               &steering_of,
               "[..., element], from positions [element, 3] and directions [..., 3].");
    module.def("validate_framing", [](py::handle object) { to_framing(object).validate(); });
    module.def("validate_waveform", [](py::handle object) { to_waveform(object).validate(); });
    module.def("validate_array", [](py::handle object) { to_array(object).validate(); });
    module.def("validate_target", [](py::handle object) { to_target(object).validate(); });
    module.def("validate_impairments",
               [](py::handle object) { to_impairments(object).validate(); });
    module.def("validate_link", [](py::handle object) { to_link_budget(object).validate(); });
}

} // namespace gr::jrc::bindings
