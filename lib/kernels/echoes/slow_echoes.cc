// SPDX-License-Identifier: GPL-3.0-or-later
#include "slow_echoes.h"
#include "kernels/fft.h"

#include <algorithm>

namespace gr::jrc::kernels {

void doppler_filters(const reference& tx, rows filters, const cube& y, cfloat* out)
{
    constexpr int batch = 4; // symbols that are added at once
    const std::ptrdiff_t size = std::ptrdiff_t{y.n_channels} * y.len, pitch = padded(y.len);
    const scratch<cfloat> cells(batch * pitch);
    std::vector<cfloat> weights(filters.count * batch);
    fft transform(y.len);
    std::fill_n(out, filters.count * size, cfloat{});
    for (int i = 0; i < y.n_channels; i++)
        for (int first = 0; first < y.n_symbols; first += batch) {
            const int count = std::min(batch, y.n_symbols - first);
            for (int m = first; m < first + count; m++)
                assign(cells + (m - first) * pitch,
                       conjugate_product(transform.forward({y.row(i, m)}), tx.spectrum(m)),
                       y.len);
            for (int f = 0; f < filters.count; f++)
                std::copy_n(filters.first + f * filters.pitch + first, count, &weights[f * count]);
            cfloat* sums = out + i * y.len;
            mix({sums, filters.count, size},
                {sums, filters.count, size},
                weights.data(),
                {cells, count, pitch},
                y.len);
        }
}

void subtract_static(const reference& tx, const cfloat* responses, const cube& y, cfloat* out)
{
    fft transform(y.len);
    for (int m = 0; m < y.n_symbols; m++)
        for (int i = 0; i < y.n_channels; i++) {
            const cfloat* echo = transform.inverse(product(tx.spectrum(m), responses + i * y.len));
            subtract(out + y.offset(i, m), y.row(i, m), {echo}, y.len);
        }
}

} // namespace gr::jrc::kernels
