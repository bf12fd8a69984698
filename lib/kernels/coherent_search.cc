// SPDX-License-Identifier: GPL-3.0-or-later
#include "coherent_search.h"
#include "fft.h"
#include "search_map.h"

#include <algorithm>
#include <map>

namespace gr::jrc::kernels {
namespace {

// A peak midway between four cells leaves each 0.16 of its power, and noise lifts the best of them.
constexpr double worth_interpolating = 0.27;

//! One row of taps per symbol, with the CFO and its range walk undone.
void fill_taps(const reference& tx,
               const buffer& spectra,
               double cfo,
               const search_plan& plan,
               column_transform& taps)
{
    const int len = tx.fft_len();
    auto& inverse = transforms_of(len).inverse;
    thread_local buffer half_sample;
    half_sample.resize(len);
    delay_spectrum(half_sample.data(), len, 0.5);
    for (int m = 0; m < tx.n_symbols(); m++) {
        const long halves =
            std::lround(2 * plan.walk_per_cfo * cfo * (m - (tx.n_symbols() - 1) / 2.0));
        tx.remove_data(m, &spectra[std::size_t(m) * len], std::floor(cfo), inverse.get_inbuf());
        if (halves & 1)
            multiply(inverse.get_inbuf(), inverse.get_inbuf(), half_sample.data(), len);
        inverse.execute();
        const int first = wrapped(-(halves - (halves & 1)) / 2, len);
        const int before_wrap = std::min(plan.n_taps, len - first);
        cfloat* rest = std::copy_n(inverse.get_outbuf() + first, before_wrap, taps.row(m));
        std::copy_n(inverse.get_outbuf(), plan.n_taps - before_wrap, rest);
    }
    taps.execute();
}

void transform_symbols(const cube& y, int beam, double cfo, buffer& spectra)
{
    auto& forward = transforms_of(y.len).forward;
    buffer rotation(y.len);
    phase_ramp(rotation.data(), y.len, 0, -cfo / y.len);
    scale(rotation.data(), rotation.data(), 1 / std::sqrt(float(y.offset(1, 0))), y.len);
    for (int m = 0; m < y.n_symbols; m++) {
        multiply(forward.get_inbuf(), y.row(beam, m), rotation.data(), y.len);
        forward.execute();
        std::copy_n(forward.get_outbuf(), y.len, &spectra[y.offset(0, m)]);
    }
}

} // namespace

std::vector<search_peak>
coherent_search(const reference& tx, const cube& y, const search_plan& plan, double* noise)
{
    auto& taps = column_transform_of(y.n_symbols, plan.n_taps);
    search_map map(taps, y.n_symbols, plan.n_taps);
    thread_local buffer spectra;
    spectra.resize(y.offset(1, 0));
    std::map<std::pair<int, int>, search_peak> best;

    for (int beam = 0; beam < y.n_channels; beam++)
        for (const auto& [fraction, members] : group_by_fraction(plan.cfos)) {
            transform_symbols(y, beam, fraction, spectra);
            for (const std::size_t c : members) {
                fill_taps(tx, spectra, plan.cfos[c], plan, taps);
                const double level = noise[beam * plan.cfos.size() + c] = map.measure();
                for (const auto& cell :
                     map.local_maxima(worth_interpolating * plan.threshold * level)) {
                    const auto top = map.interpolate(cell);
                    if (top.power <= plan.threshold * level)
                        continue;
                    search_peak& held = best[cell];
                    if (top.power > held.power)
                        held = {beam,
                                plan.cfos[c],
                                top.tap + tx.first_delay(),
                                top.doppler,
                                top.power,
                                level,
                                map.ridge(cell, plan.delay_stride)};
                }
            }
        }
    std::vector<search_peak> peaks;
    for (const auto& entry : best)
        peaks.push_back(entry.second);
    return peaks;
}

} // namespace gr::jrc::kernels
