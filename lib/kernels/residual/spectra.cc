// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectra.h"
#include "kernels/fft.h"

namespace gr::jrc::kernels {

void spectra(const cube& y,
             bool transformed,
             const std::vector<int>& symbols,
             const cfloat* weights,
             cfloat* out)
{
    fft transform(y.len);
    for (int i = 0; i < y.n_channels; i++)
        for (const int m : symbols) {
            if (transformed) {
                assign(out, {y.row(i, m), weights}, y.len);
            } else {
                read_ahead({y.row(i, m), 1, y.len}, 0);
                assign(out, {transform.forward({y.row(i, m)}), weights}, y.len);
            }
            out += y.len;
        }
}

void inverse_spectra(const cube& spectra, cfloat* out)
{
    const int len = spectra.len;
    fft transform(len);
    for (std::ptrdiff_t at = 0; at < spectra.offset(spectra.n_channels, 0); at += len) {
        read_ahead({spectra.data, spectra.n_channels * spectra.n_symbols, len}, at / len);
        scale(out + at, transform.inverse({spectra.data + at}), 1.0f / len, len);
    }
}

void weight_samples(const cube& y, bool transformed, const cfloat* weights, cfloat* out)
{
    fft transform(y.len);
    const scratch<cfloat> normalised(y.len);
    scale(normalised, weights, 1.0f / y.len, y.len);
    for (std::ptrdiff_t at = 0; at < y.offset(y.n_channels, 0); at += y.len)
        if (transformed) {
            read_ahead({y.data, y.n_channels * y.n_symbols, y.len}, at / y.len);
            transform.forward(product(transform.inverse({y.data + at}), normalised), out + at);
        } else {
            assign(out + at, product(y.data + at, weights), y.len);
        }
}

} // namespace gr::jrc::kernels
