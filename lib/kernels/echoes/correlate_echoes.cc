// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo_maker.h"

namespace gr::jrc::kernels {

void correlate_echoes(const reference& tx,
                      symbol_times times,
                      const std::vector<point_echo>& echoes,
                      const cfloat* filter,
                      const cube& y,
                      cdouble* out)
{
    const int n_echoes = echoes.size(), n = y.n_channels, size = n_echoes * n;
    std::fill_n(out, 3 * size, cdouble{});
    constexpr int batch = echo_maker::batch;
    echo_maker maker(tx, times, echoes, filter);
    std::vector<cdouble> sums;
    for (int m = 0; m < y.n_symbols; m++)
        for (int first = 0; first < n_echoes; first += batch) {
            const int count = std::min(batch, n_echoes - first);
            const rows shapes = maker.values_and_slopes(first, count, m);
            sums.assign(n * shapes.count, cdouble{});
            add_inner_products(sums.data(), y.symbol(m), shapes, y.len);
            for (int k = first; k < first + count; k++) {
                const cdouble back = std::conj(maker.start_phasor(k, m));
                for (int i = 0; i < n; i++) {
                    const cdouble* sum = &sums[i * shapes.count + 2 * (k - first)];
                    out[k * n + i] += back * sum[0];
                    out[size + k * n + i] += back * sum[1];
                    out[2 * size + k * n + i] += back * sum[0] * maker.centre_time(m);
                }
            }
        }
}

} // namespace gr::jrc::kernels
