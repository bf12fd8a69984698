// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo_maker.h"

#include <optional>

namespace gr::jrc::kernels {

void correlate_echoes(const reference& tx,
                      symbol_times times,
                      const std::vector<point_echo>& echoes,
                      const cfloat* filter,
                      const cube& y,
                      int n_made,
                      cdouble* out)
{
    const int n_echoes = echoes.size(), n = y.n_channels + n_made, size = n_echoes * n;
    std::fill_n(out, 3 * size, cdouble{});
    echo_maker maker(tx, times, echoes, filter);
    std::optional<echo_maker> unfiltered;
    if (n_made)
        unfiltered.emplace(tx, times, echoes, nullptr);
    std::vector<cdouble> sums, phasors(n, 1);
    for (int m = 0; m < y.n_symbols; m++) {
        tx.read_ahead(m);
        const rows made = n_made ? unfiltered->values(0, n_made, m) : rows{nullptr, 0};
        for (int k = 0; k < n_made; k++)
            phasors[y.n_channels + k] = maker.start_phasor(k, m);
        for (int first = 0; first < n_echoes; first += echo_batch) {
            const int count = std::min(echo_batch, n_echoes - first);
            const rows shapes = maker.values_and_slopes(first, count, m);
            sums.assign(n * shapes.count, cdouble{});
            add_inner_products(sums.data(), y.symbol(m), shapes, y.len);
            add_inner_products(sums.data() + y.n_channels * shapes.count, made, shapes, y.len);
            for (int k = first; k < first + count; k++) {
                const cdouble own = std::conj(maker.start_phasor(k, m));
                for (int i = 0; i < n; i++) {
                    const cdouble *sum = &sums[i * shapes.count + 2 * (k - first)],
                                  back = own * phasors[i];
                    out[k * n + i] += back * sum[0];
                    out[size + k * n + i] += back * sum[1];
                    out[2 * size + k * n + i] += back * sum[0] * maker.centre_time(m);
                }
            }
        }
    }
}

} // namespace gr::jrc::kernels
