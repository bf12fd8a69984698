// SPDX-License-Identifier: GPL-3.0-or-later
#include "static_echoes.h"
#include "kernels/fft.h"

#include <algorithm>

namespace gr::jrc::kernels {

void correlate_static(const reference& tx, const cube& y, cfloat* out)
{
    fft transform(y.len);
    std::fill_n(out, y.n_channels * y.len, cfloat{});
    for (int m = 0; m < y.n_symbols; m++)
        for (int i = 0; i < y.n_channels; i++)
            add(out + i * y.len,
                conjugate_product(transform.forward({y.row(i, m)}), tx.spectrum(m)),
                y.len);
    scale(out, out, 1.0f / y.n_symbols, y.n_channels * y.len);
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
