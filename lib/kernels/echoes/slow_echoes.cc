// SPDX-License-Identifier: GPL-3.0-or-later
#include "slow_echoes.h"

#include <algorithm>

namespace gr::jrc::kernels {

void doppler_filters(const reference& tx, rows filters, const cube& spectra, cfloat* out)
{
    constexpr int batch = 8; // symbols that are added at once
    const std::ptrdiff_t size = std::ptrdiff_t{spectra.n_channels} * spectra.len,
                         pitch = padded(spectra.len);
    const scratch<cfloat> cells(batch * pitch);
    std::vector<cfloat> weights(filters.count * batch);
    std::fill_n(out, filters.count * size, cfloat{});
    for (int i = 0; i < spectra.n_channels; i++)
        for (int first = 0; first < spectra.n_symbols; first += batch) {
            const int count = std::min(batch, spectra.n_symbols - first);
            for (int m = first; m < first + count; m++)
                assign(cells + (m - first) * pitch,
                       conjugate_product(spectra.row(i, m), tx.spectrum(m)),
                       spectra.len);
            for (int f = 0; f < filters.count; f++)
                std::copy_n(filters.first + f * filters.pitch + first, count, &weights[f * count]);
            cfloat* sums = out + i * spectra.len;
            mix({sums, filters.count, size},
                {sums, filters.count, size},
                weights.data(),
                {cells, count, pitch},
                spectra.len);
        }
}

void subtract_static(const reference& tx, const cfloat* responses, const cube& spectra, cfloat* out)
{
    const scratch<cfloat> response(spectra.len);
    for (int i = 0; i < spectra.n_channels; i++) {
        scale(response,
              responses + i * spectra.len,
              spectra.len,
              spectra.len); // TX's spectra are normalised
        for (int m = 0; m < spectra.n_symbols; m++)
            subtract(out + spectra.offset(i, m),
                     spectra.row(i, m),
                     product(tx.spectrum(m), response),
                     spectra.len);
    }
}

} // namespace gr::jrc::kernels
