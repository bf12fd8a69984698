// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include "kernels/detection/find_peaks.h"
#include "kernels/echoes/cell_echoes.h"
#include "kernels/maps/cross_ambiguity.h"
#include "kernels/maps/tapered_power.h"
#include "kernels/residual/spectra.h"
#include "kernels/residual/window_power.h"

// Between the samples and the refiner's delay-Doppler maps.
namespace gr::jrc::bindings {
namespace {

cube windows_for(const reference& tx, const samples& y, int period)
{
    const cube c = cube_of(y);
    check(c.n_symbols == tx.n_symbols() && tx.fft_len() % c.len == 0 && period >= c.n_symbols,
          "samples must have the TX reference's symbols, and fit its length and the period");
    return c;
}

cell_list cells_of(const input<int>& rows, const input<int>& taps, int n_rows, int n_taps)
{
    const cell_list cells{rows.data(), taps.data(), int(rows.size())};
    const auto is_row = [&](int row) { return row >= 0 && row < n_rows; };
    check(cells.count > 0 && taps.size() == cells.count &&
              std::all_of(cells.rows, cells.rows + cells.count, is_row) &&
              std::is_sorted(cells.taps, cells.taps + cells.count) && cells.taps[0] >= 0 &&
              cells.taps[cells.count - 1] < n_taps,
          "cells must lie on the map, in rising order of their taps");
    return cells;
}

py::array maps_of(const reference& tx,
                  const std::optional<samples>& filter,
                  const input<double>& delays,
                  const input<double>& lateness,
                  const samples& y,
                  int first_row,
                  int period,
                  int first_cfo,
                  const samples& weights,
                  int n_taps,
                  bool transformed)
{
    const cube c = windows_for(tx, y, period);
    check(!transformed || c.len == tx.fft_len(), "spectra must have the TX reference's length");
    check(delays.size() == c.n_symbols && lateness.size() == c.n_symbols &&
              (!filter || filter->size() == tx.fft_len()),
          "there must be a delay and a lateness per symbol, and a filter weight per subcarrier");
    check(weights.ndim() == 2 && weights.size() > 0 && first_cfo >= -4 * c.len &&
              first_cfo + weights.shape(1) <= 4 * c.len,
          "weights must be [row, CFO], and the CFOs in range");
    check(n_taps >= 1 && n_taps <= tx.fft_len(), "n_taps must be from 1 to fft_len");
    const doppler_rows doppler{first_row,
                               int(weights.shape(0)),
                               period,
                               first_cfo,
                               int(weights.shape(1)),
                               weights.data(),
                               lateness.data()};
    const std::ptrdiff_t size = std::ptrdiff_t{doppler.count} * padded(n_taps);
    return computed<cfloat>({c.n_channels, doppler.count, padded(n_taps)}, [&](cfloat* out) {
        for (int i = 0; i < c.n_channels; i++)
            cross_ambiguity(tx,
                            filter ? filter->data() : nullptr,
                            delays.data(),
                            {c.row(i, 0), 1, c.n_symbols, c.len},
                            transformed,
                            doppler,
                            n_taps,
                            out + i * size);
    });
}

py::array
peaks_of(const samples& map, int n_taps, int n_blocks, double threshold, double least_noise)
{
    check(map.ndim() == 2 && n_taps >= 5 && n_taps <= map.shape(1) && n_blocks >= 1 &&
              n_blocks <= map.shape(0),
          "the map must be [row, tap], with at least five taps and a row per block");
    std::vector<map_peak> peaks;
    {
        const rows cells{map.data(), int(map.shape(0)), map.shape(1)};
        const without_interpreter unlocked;
        peaks = find_peaks(cells, n_taps, n_blocks, threshold, least_noise);
    }
    const auto* values = reinterpret_cast<const double*>(peaks.data());
    return py::array_t<double>(shape{py::ssize_t(peaks.size()), 4}, values);
}

std::vector<int> symbols_of(const cube& c, const std::optional<input<int>>& chosen)
{
    std::vector<int> symbols(c.n_symbols);
    std::iota(symbols.begin(), symbols.end(), 0);
    if (chosen)
        symbols.assign(chosen->data(), chosen->data() + chosen->size());
    const auto is_held = [&](int symbol) { return symbol >= 0 && symbol < c.n_symbols; };
    check(std::all_of(symbols.begin(), symbols.end(), is_held),
          "the samples must hold those symbols");
    return symbols;
}

py::array spectra_of(const samples& y,
                     const std::optional<input<int>>& chosen,
                     const std::optional<samples>& weights,
                     bool transformed)
{
    const cube c = cube_of(y);
    const auto symbols = symbols_of(c, chosen);
    check(!weights || weights->size() == c.len, "there must be a weight per subcarrier");
    return computed<cfloat>({c.n_channels, py::ssize_t(symbols.size()), c.len}, [&](cfloat* out) {
        spectra(c, transformed, symbols, weights ? weights->data() : nullptr, out);
    });
}

py::array samples_of(const samples& spectra)
{
    const cube c = cube_of(spectra);
    return computed<cfloat>({c.n_channels, c.n_symbols, c.len},
                            [&](cfloat* out) { inverse_spectra(c, out); });
}

void weighted(const samples& y,
              bool transformed,
              const samples& weights,
              py::array_t<cfloat, py::array::c_style> out)
{
    const cube c = cube_of(y);
    check(weights.size() == c.len && out.size() == y.size(),
          "there must be a weight per sample of a window, and room for all windows");
    cfloat* values = out.mutable_data();
    const without_interpreter unlocked;
    weight_samples(c, transformed, weights.data(), values);
}

py::array power_in_window(
    const samples& y, bool transformed, const input<int>& chosen, int step, float factor)
{
    const cube c = cube_of(y);
    const auto symbols = symbols_of(c, chosen);
    check(!symbols.empty() && step >= 1 && c.len >= 2,
          "there must be a symbol of two samples, and step must be at least 1");
    return computed<float>(
        {2, c.len}, [&](float* out) { window_power(c, transformed, symbols, step, factor, out); });
}

py::array power_of(const samples& maps, const samples& whitener, int step)
{
    const cube c = cube_of(maps);
    check(step >= 0 && whitener.size() == c.n_channels * c.n_channels,
          "step must not be negative, and the whitener must be [channel, channel]");
    return computed<float>({c.n_symbols, c.len},
                           [&](float* out) { tapered_power(c, whitener.data(), step, out); });
}

py::array solved(const input<int>& rows,
                 const input<int>& taps,
                 const input<double>& ridges,
                 const input<cdouble>& slow,
                 const input<double>& fast,
                 const samples& matched)
{
    check(fast.ndim() == 2 && fast.shape(0) == slow.size(), "slow and fast must cover all rows");
    const cell_list cells = cells_of(rows, taps, slow.size(), INT_MAX);
    check(matched.ndim() == 2 && matched.shape(0) == cells.count && ridges.size() == cells.count,
          "matched must be [cell, channel], with a ridge per cell");
    return computed<cfloat>({cells.count, matched.shape(1)}, [&](cfloat* out) {
        solve_cells(cells,
                    ridges.data(),
                    slow.data(),
                    fast.data(),
                    fast.shape(1),
                    matched.data(),
                    matched.shape(1),
                    out);
    });
}

py::array without_cells(const reference& tx,
                        const input<int>& rows,
                        const input<int>& taps,
                        int first_row,
                        int first_tap,
                        int period,
                        const samples& weights,
                        const samples& shapes,
                        const samples& gains,
                        const samples& y)
{
    const cube c = windows_for(tx, y, period);
    check(weights.ndim() == 2 && shapes.ndim() == 3 && shapes.size() > 0 &&
              shapes.shape(0) == weights.shape(1) && shapes.shape(2) == c.len,
          "weights must be [row, shape], and shapes [shape, symbol, sample]");
    const cell_list cells = cells_of(rows, taps, weights.shape(0), tx.fft_len());
    check(gains.size() == rows.size() * c.n_channels, "gains must be [cell, channel]");
    return computed<cfloat>({c.n_channels, c.n_symbols, c.len}, [&](cfloat* out) {
        subtract_cells(tx,
                       cells,
                       first_row,
                       first_tap,
                       period,
                       weights.data(),
                       cube_of(shapes),
                       gains.data(),
                       c,
                       out);
    });
}

} // namespace

void bind_scene(py::module& module)
{
    module.def("cross_ambiguity", &maps_of);
    module.def("find_peaks", &peaks_of);
    module.def("spectra",
               &spectra_of,
               "y"_a,
               "symbols"_a = py::none(),
               "weights"_a = py::none(),
               "transformed"_a = false);
    module.def("inverse_spectra", &samples_of);
    module.def(
        "weight_samples", &weighted, "y"_a, "transformed"_a, "weights"_a, "out"_a.noconvert());
    module.def("window_power", &power_in_window);
    module.def("tapered_power", &power_of);
    module.def("solve_cells", &solved);
    module.def("subtract_cells", &without_cells);
}

} // namespace gr::jrc::bindings
