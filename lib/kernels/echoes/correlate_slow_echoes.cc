// SPDX-License-Identifier: GPL-3.0-or-later
#include "point_echoes.h"

#include <algorithm>

namespace gr::jrc::kernels {
namespace {

/*!
 * [channel][filter][subcarrier]: the sum over the symbols of `spectra`, times the conjugate of
 * TX's, times filters[symbol][filter].
 */
buffer doppler_filters(const reference& tx, const buffer& filters, const cube& spectra)
{
    constexpr int batch = 4; // symbols that are added at once
    const int n_filters = filters.size() / spectra.n_symbols;
    const std::ptrdiff_t pitch = padded(spectra.len);
    const scratch<cfloat> cells(batch * pitch);
    buffer sums(spectra.n_channels * n_filters * pitch), weights(n_filters * batch);
    for (int i = 0; i < spectra.n_channels; i++)
        for (int first = 0; first < spectra.n_symbols; first += batch) {
            const int count = std::min(batch, spectra.n_symbols - first);
            for (int n = 0; n < count; n++) {
                assign(cells + n * pitch,
                       conjugate_product(spectra.row(i, first + n), tx.spectrum(first + n)),
                       spectra.len);
                for (int f = 0; f < n_filters; f++)
                    weights[f * count + n] = filters[(first + n) * n_filters + f];
            }
            cfloat* own = &sums[i * n_filters * pitch];
            mix({own, n_filters, pitch},
                {own, n_filters, pitch},
                weights.data(),
                {cells, count, pitch},
                spectra.len);
        }
    return sums;
}

} // namespace

void correlate_slow_echoes(const reference& tx,
                           symbol_times times,
                           const std::vector<point_echo>& echoes,
                           const cfloat* filter,
                           const cube& spectra,
                           cdouble* out)
{
    const int n_echoes = echoes.size(), n = spectra.n_channels, len = spectra.len;
    const std::ptrdiff_t pitch = padded(len), size = n_echoes * n;
    // In frames, so that sums in single precision cannot overflow.
    const double duration = double(len) * spectra.n_symbols;
    buffer filters;
    for (int m = 0; m < spectra.n_symbols; m++)
        for (const point_echo& echo : echoes) {
            const cdouble back = turns(-echo.doppler * times.centres[m]);
            filters.emplace_back(back);
            filters.emplace_back(back * (times.centres[m] / duration));
        }
    const buffer sums = doppler_filters(tx, filters, spectra),
                 derivative = derivative_spectrum(len);

    buffer shapes(2 * pitch);
    for (int k = 0; k < n_echoes; k++) {
        delay_spectrum(&shapes[0], filter, echoes[k].delay - tx.first_delay(), len);
        assign(&shapes[pitch], product(&shapes[0], derivative.data()), len);
        const double passed = sinc(echoes[k].cfo * len);
        for (int i = 0; i < n; i++) {
            cdouble products[2][2] = {}; // [plain or timed][value or slope]
            const rows responses{&sums[2 * (i * n_echoes + k) * pitch], 2, pitch};
            add_inner_products(&products[0][0], responses, {shapes.data(), 2, pitch}, len);
            out[k * n + i] = products[0][0] / passed;
            out[size + k * n + i] = products[0][1] / passed;
            out[2 * size + k * n + i] = products[1][0] * duration / passed;
        }
    }
}

} // namespace gr::jrc::kernels
