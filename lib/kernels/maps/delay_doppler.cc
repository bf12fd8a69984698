// SPDX-License-Identifier: GPL-3.0-or-later
#include "delay_doppler.h"
#include "kernels/fft.h"

#include <algorithm>

namespace gr::jrc::kernels {
namespace {

constexpr int reach = 2;       // of a cosine taper over the whole band, in taps
constexpr int shift_reach = 5; // of the interpolator for up to half a tap
constexpr int margin = reach + shift_reach;

//! The taper as a filter of 2 reach + 1 taps, or nothing if it is longer.
std::vector<cfloat> as_short_filter(const cfloat* taper, int len)
{
    fft transform(len);
    cfloat* response = transform.inverse({taper});
    std::vector<cfloat> filter;
    for (int lag = reach; lag >= -reach; lag--)
        filter.push_back(std::exchange(response[wrapped(lag, len)], 0));
    const bool is_short = inner(response, response, len).real() < 1e-13 * std::norm(filter[reach]);
    return is_short ? filter : std::vector<cfloat>{};
}

//! The filter after a delay, by a windowed sinc. That errs only at the band's edges.
void delay_filter(cfloat* out, const std::vector<cfloat>& filter, double shift)
{
    std::fill_n(out, 2 * margin + 1, cfloat{});
    const double sine = std::sin(M_PI * shift) / M_PI;
    for (int lag = -shift_reach; lag <= shift_reach; lag++) {
        const double x = lag - shift, inside = 1 - x * x / ((shift_reach + 1) * (shift_reach + 1));
        const float weight = x == 0 ? 1 : (lag % 2 ? sine : -sine) / x * inside * inside;
        for (std::size_t n = 0; n < filter.size(); n++)
            out[shift_reach - lag + n] += weight * filter[n];
    }
}

} // namespace

void delay_doppler(const cube& taps,
                   const double* shifts,
                   const cfloat* carrier_taper,
                   int fft_len,
                   const cfloat* symbol_taper,
                   cfloat* out)
{
    const std::ptrdiff_t pitch = padded(taps.len);
    const auto filter = as_short_filter(carrier_taper, fft_len);
    fft transform(fft_len);
    buffer zero_padded(margin + fft_len + margin);
    cfloat* const samples = &zero_padded[margin];
    const bool mutes_edges =
        !filter.empty() && std::abs(carrier_taper[fft_len / 2]) < 0.01 * std::abs(carrier_taper[0]);
    for (int m = 0; m < taps.n_symbols; m++) {
        cfloat* row = out + m * pitch;
        std::fill(row + taps.len, row + pitch, cfloat{});
        scale(samples, taps.row(0, m), symbol_taper[m], taps.len);
        if (shifts[m] == 0 && !filter.empty()) {
            mix({row}, {nullptr}, filter.data(), {samples - reach, 2 * reach + 1, 1}, taps.len);
        } else if (std::abs(shifts[m]) <= 0.5 && mutes_edges) {
            cfloat delayed[2 * margin + 1];
            delay_filter(delayed, filter, shifts[m]);
            mix({row}, {nullptr}, delayed, {samples - margin, 2 * margin + 1, 1}, taps.len);
        } else {
            fft_job job{product(transform.forward({samples}), carrier_taper), nullptr, shifts[m]};
            job.n_out = taps.len;
            std::copy_n(transform.inverse_as(job), taps.len, row);
        }
    }
    transform_columns(out, taps.n_symbols, taps.len);
}

} // namespace gr::jrc::kernels
