// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include "kernels/echoes/expected_products.h"
#include "kernels/echoes/point_echoes.h"
#include "kernels/echoes/static_echoes.h"

namespace gr::jrc::bindings {
namespace {

std::vector<point_echo> echoes_of(const input<double>& rows)
{
    check(rows.ndim() == 2 && rows.shape(1) == 5 && rows.size() > 0,
          "echoes must be one or more rows of delay, doppler, cfo, stretch, walks");
    std::vector<point_echo> echoes;
    for (py::ssize_t k = 0; k < rows.shape(0); k++) {
        echoes.push_back(
            {rows.at(k, 0), rows.at(k, 1), rows.at(k, 2), rows.at(k, 3), rows.at(k, 4) != 0});
        const point_echo& echo = echoes.back();
        if (!(std::abs(echo.delay) < 1e9 &&
              std::abs(echo.doppler) + std::abs(echo.cfo) + std::abs(echo.stretch) < 1e3))
            throw std::overflow_error("an echo's place is out of range, or not finite");
    }
    return echoes;
}

symbol_times times_of(const input<double>& times, int n_symbols)
{
    check(times.size() == 2 * n_symbols, "times must be each symbol's centre, then its prefix");
    return {times.data(), times.data() + n_symbols};
}

py::array subtract(const reference& tx,
                   const input<double>& times,
                   const input<double>& rows,
                   const samples& gains,
                   const samples& y)
{
    const cube c = cube_for(tx, y);
    const auto echoes = echoes_of(rows);
    const symbol_times timing = times_of(times, c.n_symbols);
    check(gains.size() == rows.shape(0) * c.n_channels, "gains must be [echo, channel]");
    return computed<cfloat>({c.n_channels, c.n_symbols, c.len}, [&](cfloat* out) {
        subtract_echoes(tx, timing, echoes, gains.data(), c, out);
    });
}

py::array correlate(const reference& tx,
                    const input<double>& times,
                    const input<double>& rows,
                    const samples& filter,
                    const samples& y,
                    bool slow,
                    int n_made)
{
    const cube c = cube_for(tx, y);
    const auto echoes = echoes_of(rows);
    const symbol_times timing = times_of(times, c.n_symbols);
    check(filter.size() == c.len, "the filter must have a weight per subcarrier");
    check(n_made >= 0 && n_made <= std::min<int>(echoes.size(), slow ? 0 : echo_batch),
          "n_made must be from 0 to the number of echoes, within one batch");
    return computed<cdouble>({3, rows.shape(0), c.n_channels + n_made}, [&](cdouble* out) {
        if (slow)
            correlate_slow_echoes(tx, timing, echoes, filter.data(), c, out);
        else
            correlate_echoes(tx, timing, echoes, filter.data(), c, n_made, out);
    });
}

py::array products(const input<double>& carrier_shares,
                   double centre_frequency,
                   const input<double>& symbol_shares,
                   const input<double>& slow_time,
                   double cfo,
                   const input<double>& delays,
                   const input<double>& dopplers,
                   bool less_static)
{
    const int count = delays.size();
    check(carrier_shares.size() > 0 && slow_time.size() == symbol_shares.size() && count > 0 &&
              dopplers.size() == count,
          "there must be a time for each symbol, and a Doppler for each delay");
    const power_spread tx{int(carrier_shares.size()),
                          int(symbol_shares.size()),
                          carrier_shares.data(),
                          symbol_shares.data(),
                          centre_frequency,
                          slow_time.data(),
                          cfo};
    auto out = recycled<cdouble>({3 * count, 3 * count});
    expected_products(tx, delays.data(), dopplers.data(), count, less_static, out.mutable_data());
    return out;
}

py::tuple matched_to_static(const std::vector<const reference*>& streams, const samples& y)
{
    const cube c = cube_of(y);
    for (const reference* tx : streams) {
        check(tx, "every stream must be a reference");
        cube_for(*tx, y);
    }
    auto matched = recycled<cfloat>({py::ssize_t(streams.size()), c.n_channels, c.len});
    const auto spectra = computed<cfloat>(
        {c.n_channels, c.n_symbols, c.len},
        [&, sums = matched.mutable_data()](cfloat* out) { match_static(streams, c, out, sums); });
    return py::make_tuple(spectra, matched);
}

//! In place.
void without_static(const reference& tx,
                    const samples& responses,
                    py::array_t<cfloat, py::array::c_style> spectra)
{
    const cube c = cube_for(tx, spectra);
    check(responses.size() == c.n_channels * c.len, "responses must be [channel, subcarrier]");
    cfloat* out = spectra.mutable_data();
    const without_interpreter unlocked;
    subtract_static(tx, responses.data(), c, out);
}

} // namespace

void bind_reference(py::module& module)
{
    module.attr("ECHO_BATCH") = echo_batch;
    module.def("expected_products", &products);
    module.def("match_static", &matched_to_static);
    py::class_<reference>(module, "Reference")
        .def(py::init([](const samples& tx, int first_delay) {
            const cube c = cube_of(tx);
            check(c.n_channels == 1, "the TX reference must be one channel");
            const without_interpreter unlocked;
            return std::make_unique<reference>(c, first_delay);
        }))
        .def_property_readonly("fft_len", &reference::fft_len)
        .def_property_readonly("first_delay", &reference::first_delay)
        .def_property_readonly("tx_rms", &reference::tx_rms)
        .def_property_readonly("impropriety", &reference::impropriety)
        .def_property_readonly("carrier_power",
                               [](const reference& self) { return as_array(self.carrier_power()); })
        .def_property_readonly("symbol_power",
                               [](const reference& self) { return as_array(self.symbol_power()); })
        .def_property_readonly(
            "carriers_filled",
            [](const reference& self) { return as_array(self.carriers_filled()); })
        .def("self_ambiguity", &reference::self_ambiguity, py::call_guard<without_interpreter>())
        .def("subtract_echoes", &subtract)
        .def("correlate_echoes", &correlate)
        .def("subtract_static", &without_static, "responses"_a, "spectra"_a.noconvert())
        .def("despread",
             [](const reference& self,
                const samples& y,
                const input<double>& delays,
                const samples& weights,
                const std::optional<samples>& taper) {
                 const cube c = cube_for(self, y);
                 check(delays.size() == c.n_symbols && weights.size() == c.n_symbols &&
                           (!taper || taper->size() == c.len),
                       "there must be a delay and a weight per symbol, and a taper per subcarrier");
                 return computed<cfloat>({c.len}, [&](cfloat* out) {
                     self.despread(
                         c, delays.data(), weights.data(), taper ? taper->data() : nullptr, out);
                 });
             });
}

} // namespace gr::jrc::bindings
