// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include "kernels/beamforming/covariance.h"
#include "kernels/beamforming/mix_channels.h"
#include "kernels/capture/energy.h"
#include "kernels/capture/filter_channels.h"
#include "kernels/detection/cfar.h"
#include "kernels/fft.h"
#include "kernels/maps/delay_doppler.h"
#include "kernels/simd/instruction_sets.h"
#include "kernels/taps/tap_basis.h"

namespace gr::jrc::bindings {
namespace {

void bind_spatial(py::module& module)
{
    module.def(
        "covariance",
        [](const samples& y, int step) {
            const cube c = cube_of(y);
            check(step >= 1, "step must be at least 1");
            return computed<cdouble>({c.n_channels, c.n_channels},
                                     [&](cdouble* out) { covariance(c, step, out); });
        },
        "y"_a,
        "step"_a = 1);
    module.def("energy", [](const samples& y) {
        const cube c = cube_of(y);
        return computed<double>({c.n_channels}, [&](double* out) { energy(c, out); });
    });
    module.def(
        "normalise",
        [](py::array_t<cfloat, py::array::c_style> y) {
            const cube c = cube_of(y);
            cfloat* values = y.mutable_data();
            const without_interpreter unlocked;
            return normalise(c, values);
        },
        "y"_a.noconvert());
    module.def("inverse_fft",
               [](const samples& spectrum,
                  const std::optional<samples>& factors,
                  double delay,
                  const std::optional<samples>& out_factors,
                  int n_out) {
                   const int len = spectrum.size();
                   for (const auto& each : {factors, out_factors})
                       check(!each || each->size() == len,
                             "there must be a factor for each sample");
                   check(n_out >= 1 && n_out <= len && std::abs(delay) < 1e9,
                         "n_out or the delay is out of range");
                   fft transform(len);
                   return py::array_t<cfloat>(
                       n_out,
                       transform.inverse_as({{spectrum.data(), factors ? factors->data() : nullptr},
                                             nullptr,
                                             delay,
                                             out_factors ? out_factors->data() : nullptr,
                                             n_out}));
               });
    module.def("turn", [](const samples& y, double step) {
        check(y.ndim() == 1, "samples must be one row");
        const int len = y.size();
        auto turned = recycled<cfloat>({len});
        turn(turned.mutable_data(), y.data(), 0, step, len);
        return turned;
    });
    module.def("tones", [](const samples& y, const input<double>& frequencies) {
        check(y.ndim() == 1 && y.size() > 0, "samples must be one row");
        const int len = y.size();
        const scratch<cfloat> tone(len);
        py::array_t<cdouble> sums(frequencies.size());
        for (py::ssize_t k = 0; k < sums.size(); k++) {
            turn(tone, nullptr, 0, frequencies.data()[k], len);
            sums.mutable_data()[k] = inner(y.data(), tone, len);
        }
        return sums;
    });
    module.def("filter_channels", [](const samples& taps, const samples& y) {
        check(taps.ndim() == 2 && y.ndim() == 2 && taps.shape(0) == y.shape(0) &&
                  taps.shape(1) >= 1 && taps.shape(1) <= y.shape(1),
              "taps must be [channel, tap], and no longer than the samples");
        const cube c{y.data(), int(y.shape(0)), 1, int(y.shape(1))};
        const int n_taps = taps.shape(1);
        return computed<cfloat>({c.n_channels, c.len - n_taps + 1},
                                [&](cfloat* out) { filter_channels(c, taps.data(), n_taps, out); });
    });
    module.def(
        "filter_into",
        [](const samples& taps, const samples& y, py::array_t<cfloat, py::array::c_style> out) {
            check(taps.size() >= 1 && out.size() == y.size() - taps.size() + 1,
                  "out must be as long as the samples, less all taps but one");
            cfloat* filtered = out.mutable_data();
            const without_interpreter unlocked;
            filter_channels({y.data(), 1, 1, int(y.size())}, taps.data(), taps.size(), filtered);
        },
        "taps"_a,
        "y"_a,
        "out"_a.noconvert());
    module.def("mix", [](const samples& weights, const samples& y) {
        const cube c = cube_of(y);
        check(weights.ndim() == 2 && weights.shape(1) == c.n_channels,
              "weights must be [output, channel]");
        const int n_out = weights.shape(0);
        return computed<cfloat>({n_out, c.n_symbols, c.len},
                                [&](cfloat* out) { mix_channels(c, weights.data(), n_out, out); });
    });
}

py::array_t<cfloat> fit_leaving(const tap_basis& basis,
                                const samples& y,
                                const std::vector<double>& cfos,
                                double tolerance,
                                cfloat* residue)
{
    const cube c = cube_for(basis, y);
    check_cfos(cfos);
    return computed<cfloat>({c.n_channels, py::ssize_t(cfos.size()), c.n_symbols, basis.n_taps()},
                            [&](cfloat* taps) { basis.fit(c, cfos, tolerance, taps, residue); });
}

py::tuple
fit(const tap_basis& basis, const samples& y, const std::vector<double>& cfos, double tolerance)
{
    const cube c = cube_for(basis, y);
    auto residue = recycled<cfloat>({c.n_channels, c.n_symbols, c.len});
    return py::make_tuple(fit_leaving(basis, y, cfos, tolerance, residue.mutable_data()), residue);
}

py::array fit_taps(const tap_basis& basis,
                   const samples& y,
                   const std::vector<double>& cfos,
                   double tolerance)
{
    return fit_leaving(basis, y, cfos, tolerance, nullptr);
}

void bind_tap_basis(py::module& module)
{
    py::class_<tap_basis, reference>(module, "TapBasis")
        .def(py::init([](const samples& tx, int first_delay, int n_taps, const samples& tails) {
                 const cube c = cube_of(tx);
                 check(c.n_channels == 1, "the TX reference must be one channel");
                 check(n_taps >= 1 && n_taps <= c.len, "n_taps must be from 1 to fft_len");
                 check(tails.ndim() == 2 && tails.shape(1) == c.len - n_taps,
                       "tails must be [tail, fft_len - n_taps]");
                 const rows shapes{tails.data(), int(tails.shape(0)), tails.shape(1)};
                 const without_interpreter unlocked;
                 return std::make_unique<tap_basis>(c, first_delay, n_taps, shapes);
             }),
             "tx"_a,
             "first_delay"_a,
             "n_taps"_a,
             "tails"_a)
        .def_property_readonly("n_taps", &tap_basis::n_taps)
        .def_property_readonly("n_unknowns", &tap_basis::n_unknowns)
        .def_property_readonly("ranks",
                               [](const tap_basis& self) { return as_array(self.ranks()); })
        .def(
            "explained",
            [](const tap_basis& self, const samples& y, const std::vector<double>& cfos) {
                const cube c = cube_for(self, y);
                check_cfos(cfos);
                return computed<cdouble>({py::ssize_t(cfos.size()), c.n_channels, c.n_channels},
                                         [&](cdouble* out) { self.explained(c, cfos, out); });
            },
            "y"_a,
            "cfos"_a)
        .def("fit", &fit, "y"_a, "cfos"_a, "tolerance"_a)
        .def("fit_taps", &fit_taps, "y"_a, "cfos"_a, "tolerance"_a);
}

py::list cfar_peaks(const py::array_t<cfloat>& map,
                    std::vector<std::pair<int, int>> offsets,
                    std::vector<double> factors,
                    std::vector<int> ranks)
{
    check(map.ndim() == 2 && map.size() > 0 && map.strides(0) == sizeof(cfloat),
          "the map must be [tap, Doppler bin], as delay_doppler lays it out");
    const rows cells{map.data(), int(map.shape(1)), map.strides(1) / map.strides(0)};
    const int n_taps = map.shape(0);
    check(factors.size() > offsets.size() && (ranks.empty() || ranks.size() == factors.size()),
          "the tables must cover every number of training cells");
    for (int count = 1; count < int(ranks.size()); count++)
        check(ranks[count] >= 1 && ranks[count] <= count, "a rank must lie among its cells");
    const cfar_rule rule{std::move(offsets), std::move(factors), std::move(ranks)};
    std::vector<cfar_peak> peaks;
    {
        const without_interpreter unlocked;
        peaks = cfar(cells, n_taps, rule);
    }
    py::list result;
    for (const auto& peak : peaks)
        result.append(py::make_tuple(peak.tap, peak.doppler, peak.n_training, peak.level));
    return result;
}

void bind_maps(py::module& module)
{
    module.def(
        "delay_doppler",
        [](const samples& taps,
           const input<double>& shifts,
           const samples& carrier_taper,
           const samples& symbol_taper) {
            const cube c = cube_of(taps);
            const int fft_len = carrier_taper.size();
            check(shifts.size() == c.n_symbols && symbol_taper.size() == c.n_symbols,
                  "there must be a shift and a weight per symbol");
            check(fft_len >= c.len, "there must be at least as many subcarriers as taps");
            const auto cells = computed<cfloat>({c.n_symbols, padded(c.len)}, [&](cfloat* out) {
                delay_doppler(
                    c, shifts.data(), carrier_taper.data(), fft_len, symbol_taper.data(), out);
            });
            return py::array_t<cfloat>(shape{c.len, c.n_symbols},
                                       shape{cells.strides(1), cells.strides(0)},
                                       cells.data(),
                                       cells);
        });
    module.def("cfar", &cfar_peaks);
}

} // namespace

void bind_kernels(py::module& module)
{
    module.def("instruction_sets", &instruction_sets);
    module.def("use_instruction_set", &use_instruction_set);
    bind_spatial(module);
    bind_tap_basis(module);
    bind_maps(module);
}

} // namespace gr::jrc::bindings
