// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "point_echoes.h"

#include <algorithm>

namespace gr::jrc::kernels {

//! Makes one symbol of a batch of echoes at a time, each but for its carrier's phase at the start.
class echo_maker
{
public:
    echo_maker(const reference& tx,
               symbol_times times,
               const std::vector<point_echo>& echoes,
               const cfloat* filter)
        : d_tx(tx), d_echoes(echoes), d_len(tx.fft_len()), d_pitch(padded(d_len)), d_times(times),
          d_filter(filter), d_derivative(derivative_spectrum(d_len)),
          d_shapes(2 * echo_batch * d_pitch), d_rotations(echoes.size() * d_pitch),
          d_transform(d_len)
    {
        assign(d_derivative.data(), {d_derivative.data(), filter}, d_len);
        for (std::size_t k = 0; k < echoes.size(); k++)
            turn(d_rotations + k * d_pitch, nullptr, 0, echoes[k].cfo, d_len);
    }

    double centre_time(int symbol) const { return d_times.centres[symbol]; }

    cdouble start_phasor(int k, int symbol) const
    {
        return turns(d_echoes[k].doppler * centre_time(symbol) - d_echoes[k].cfo * centre());
    }

    //! A row for each echo.
    rows values(int first, int count, int symbol)
    {
        for (int k = first; k < first + count; k++) {
            cfloat* value = make(k, symbol, d_filter, k - first);
            if (d_echoes[k].walks)
                add_sloped(value,
                           make(k, symbol, d_derivative.data(), count),
                           d_echoes[k].stretch,
                           centre(),
                           d_len);
        }
        return {d_shapes, count, d_pitch};
    }

    //! A row for each echo, followed by its derivative's. Neither has the walk within the symbol,
    //! which is too small to matter in a matched filter.
    rows values_and_slopes(int first, int count, int symbol)
    {
        for (int k = 0; k < count; k++) {
            make(first + k, symbol, d_filter, 2 * k);
            make(first + k, symbol, d_derivative.data(), 2 * k + 1);
        }
        return {d_shapes, 2 * count, d_pitch};
    }

private:
    double centre() const { return (d_len - 1) / 2.0; }

    cfloat* make(int k, int symbol, const cfloat* filter, int row)
    {
        const double delay = d_echoes[k].delay - d_echoes[k].stretch * centre_time(symbol);
        const auto shift = [&](int sent) {
            return delay - centre_time(symbol) + centre_time(sent);
        };
        const auto tones = [&](int sent, cfloat* out) {
            if (sent < 0)
                return std::fill_n(out, d_len, cfloat{}) - d_len;
            fft_job job = d_tx.delayed(sent, shift(sent), filter);
            job.out = out;
            job.out_factors = d_rotations + k * d_pitch;
            return d_transform.inverse_as(job);
        };
        int last = symbol; // the symbol with which the window ends
        while (last >= 0 && shift(last) >= d_len + d_times.prefixes[last])
            last--;
        cfloat* window = tones(last, d_shapes + row * d_pitch);
        if (last >= 0 && shift(last) > d_times.prefixes[last]) {
            const int n_early = std::ceil(shift(last) - d_times.prefixes[last]);
            std::copy_n(tones(last - 1, d_transform.input()), std::min(n_early, d_len), window);
        }
        return window;
    }

    const reference& d_tx;
    const std::vector<point_echo>& d_echoes;
    const int d_len;
    const std::ptrdiff_t d_pitch;
    const symbol_times d_times;
    const cfloat* d_filter;
    buffer d_derivative;
    const scratch<cfloat> d_shapes, d_rotations;
    fft d_transform;
};

} // namespace gr::jrc::kernels
