// SPDX-License-Identifier: GPL-3.0-or-later
#include "cross_ambiguity.h"
#include "kernels/fft.h"

#include <algorithm>
#include <functional>

namespace gr::jrc::kernels {
namespace {

//! Each symbol's correlation with TX, at each CFO: out is [CFO][doppler.period +
//! 1][padded(n_taps)].
void range_profiles(const reference& tx,
                    const cfloat* filter,
                    const double* delays,
                    const cube& y,
                    bool transformed,
                    const doppler_rows& doppler,
                    int n_taps,
                    cfloat* out)
{
    const int len = tx.fft_len(), bins_per_cfo = len / y.len;
    const std::ptrdiff_t pitch = padded(n_taps);
    const int last_cfo = doppler.first_cfo + doppler.n_cfos - 1;
    cyclic_spectrum received(len, bins_per_cfo * std::max(-doppler.first_cfo, last_cfo));
    const scratch<cfloat> sent(len), steady_filter(len);
    // Without range walk, one filter delays all symbols.
    const bool walks = std::adjacent_find(delays, delays + y.n_symbols, std::not_equal_to()) !=
                       delays + y.n_symbols;
    delay_spectrum(steady_filter, filter, delays[0] - tx.first_delay(), len);
    fft transform(len);
    std::fill_n(transform.input(), len, cfloat{});
    for (int m = 0; m < y.n_symbols; m++) {
        tx.read_ahead(m);
        y.read_ahead(m);
        const cfloat* window = y.row(0, m);
        if (len > y.len) {
            std::copy_n(window, y.len, transform.input());
            window = transform.input();
        }
        if (transformed)
            std::copy_n(window, len, received.carriers());
        else
            transform.forward({window}, received.carriers());
        received.repeat();
        if (walks)
            delay_product(sent, {tx.spectrum(m), filter}, delays[m] - tx.first_delay(), len);
        else
            assign(sent, product(tx.spectrum(m), steady_filter), len);
        for (int j = 0; j < doppler.n_cfos; j++) {
            const cfloat* shifted = received.without_cfo((doppler.first_cfo + j) * bins_per_cfo);
            fft_job job{conjugate_product(shifted, sent),
                        out + (j * (doppler.period + 1) + m) * pitch};
            job.n_out = n_taps;
            transform.inverse_as(job);
            if (const double turned = (doppler.first_cfo + j) * doppler.lateness[m] / y.len)
                turn(job.out, job.out, -turned, 0, n_taps);
            std::fill(job.out + n_taps, job.out + pitch, cfloat{});
        }
    }
}

} // namespace

void cross_ambiguity(const reference& tx,
                     const cfloat* filter,
                     const double* delays,
                     const cube& y,
                     bool transformed,
                     const doppler_rows& doppler,
                     int n_taps,
                     cfloat* out)
{
    // A spare row keeps the maps from competing for the same cache lines.
    const std::ptrdiff_t pitch = padded(n_taps), size = pitch * (doppler.period + 1);
    const scratch<cfloat> maps(doppler.n_cfos * size);
    range_profiles(tx, filter, delays, y, transformed, doppler, n_taps, maps);
    for (int j = 0; j < doppler.n_cfos; j++) {
        std::fill(maps + j * size + y.n_symbols * pitch, maps + (j + 1) * size, cfloat{});
        transform_columns(maps + j * size, doppler.period, n_taps);
    }

    // Rows that are aliases of one Doppler bin mix the same rows of those maps.
    std::vector<cfloat> weights;
    for (int row = 0; row < std::min(doppler.count, doppler.period); row++) {
        weights.clear();
        for (int r = row; r < doppler.count; r += doppler.period)
            std::copy_n(doppler.weights + std::ptrdiff_t{r} * doppler.n_cfos,
                        doppler.n_cfos,
                        std::back_inserter(weights));
        mix({out + row * pitch, int(weights.size()) / doppler.n_cfos, size - pitch},
            {nullptr},
            weights.data(),
            {maps + wrapped(doppler.first + row, doppler.period) * pitch, doppler.n_cfos, size},
            pitch);
    }
}

} // namespace gr::jrc::kernels
