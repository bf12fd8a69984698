// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo_maker.h"

namespace gr::jrc::kernels {

void subtract_echoes(const reference& tx,
                     symbol_times times,
                     const std::vector<point_echo>& echoes,
                     const cfloat* gains,
                     const cube& y,
                     cfloat* out)
{
    const int n_echoes = echoes.size(), n = y.n_channels;
    echo_maker maker(tx, times, echoes, nullptr);
    std::vector<cfloat> weights(n * echo_batch); // [channel][echo]
    for (int m = 0; m < y.n_symbols; m++) {
        tx.read_ahead(m);
        const output_rows left{out + y.offset(0, m), n, y.offset(1, 0)};
        for (int first = 0; first < n_echoes; first += echo_batch) {
            const int count = std::min(echo_batch, n_echoes - first);
            for (int k = 0; k < count; k++) {
                const cdouble phasor = maker.start_phasor(first + k, m);
                for (int i = 0; i < n; i++)
                    weights[i * count + k] = cfloat(-phasor * cdouble(gains[(first + k) * n + i]));
            }
            mix(left,
                first == 0 ? y.symbol(m) : rows{left.first, n, left.pitch},
                weights.data(),
                maker.values(first, count, m),
                y.len);
        }
    }
}

} // namespace gr::jrc::kernels
