// SPDX-License-Identifier: GPL-3.0-or-later
#include "static_echoes.h"

#include <algorithm>

namespace gr::jrc::kernels {

void match_static(const std::vector<const reference*>& streams,
                  const cube& y,
                  cfloat* spectra,
                  cfloat* matched)
{
    const std::ptrdiff_t size = std::ptrdiff_t{y.n_channels} * y.len;
    std::fill_n(matched, streams.size() * size, cfloat{});
    fft transform(y.len);
    for (int m = 0; m < y.n_symbols; m++) {
        y.read_ahead(m);
        y.at(spectra).read_ahead(m);
        for (const reference* tx : streams)
            tx->read_ahead(m);
        for (int i = 0; i < y.n_channels; i++) {
            const cfloat* received = transform.forward({y.row(i, m)}, spectra + y.offset(i, m));
            for (std::size_t n = 0; n < streams.size(); n++)
                add_matched(matched + n * size + i * y.len,
                            received,
                            streams[n]->spectrum(m),
                            1.0f / y.n_symbols,
                            y.len);
        }
    }
}

void subtract_static(const reference& tx, const cfloat* responses, const cube& spectra, cfloat* out)
{
    const int len = spectra.len;
    const scratch<cfloat> scaled(spectra.n_channels * len);
    scale(scaled, responses, len, spectra.n_channels * len); // TX's spectra are normalised
    for (int m = 0; m < spectra.n_symbols; m++)
        for (int i = 0; i < spectra.n_channels; i++)
            subtract(out + spectra.offset(i, m),
                     spectra.row(i, m),
                     product(tx.spectrum(m), scaled + i * len),
                     len);
}

} // namespace gr::jrc::kernels
