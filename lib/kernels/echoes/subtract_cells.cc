// SPDX-License-Identifier: GPL-3.0-or-later
#include "cell_echoes.h"
#include "kernels/fft.h"

#include <algorithm>

namespace gr::jrc::kernels {

void subtract_cells(const reference& tx,
                    const cell_list& cells,
                    int first_row,
                    int first_tap,
                    int period,
                    const cfloat* weights,
                    const cube& shapes,
                    const cfloat* gains,
                    const cube& y,
                    cfloat* out)
{
    const int len = tx.fft_len(), nearest = cells.taps[0];
    const int n_taps = cells.taps[cells.count - 1] + 1 - nearest;
    const std::ptrdiff_t pitch = padded(n_taps), size = pitch * (period + 1);
    const scratch<cfloat> responses(shapes.n_channels * size), sent(len), spectrum(len);
    fft transform(len);
    std::fill_n(transform.input(), len, cfloat{});
    for (int i = 0; i < y.n_channels; i++) {
        // Each shape has an impulse response, [symbol][tap].
        for (int p = 0; p < shapes.n_channels; p++) {
            cfloat* response = responses + p * size;
            std::fill_n(response, size, cfloat{});
            for (std::ptrdiff_t k = 0; k < cells.count; k++) {
                const int bin = wrapped(-first_row - cells.rows[k], period);
                response[bin * pitch + cells.taps[k] - nearest] +=
                    weights[cells.rows[k] * shapes.n_channels + p] * gains[k * y.n_channels + i];
            }
            transform_columns(response, period, n_taps);
        }
        for (int m = 0; m < y.n_symbols; m++) {
            delay_spectrum(sent, tx.spectrum(m), first_tap + nearest - tx.first_delay(), len);
            cfloat* left = out + y.offset(i, m);
            for (int p = 0; p < shapes.n_channels; p++) {
                std::copy_n(responses + p * size + m * pitch, n_taps, transform.input());
                transform.forward({transform.input()}, spectrum);
                const cfloat* echo = transform.inverse(product(spectrum, sent));
                const cfloat* shape = shapes.row(p, m % shapes.n_symbols);
                subtract(left, p ? left : y.row(i, m), product(echo, shape), y.len);
            }
        }
    }
}

} // namespace gr::jrc::kernels
