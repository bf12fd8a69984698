// SPDX-License-Identifier: GPL-3.0-or-later
#include "delay_doppler.h"
#include "fft.h"

#include <algorithm>

namespace gr::jrc::kernels {

void delay_doppler(const cube& taps,
                   const double* shifts,
                   const cfloat* carrier_taper,
                   int fft_len,
                   const cfloat* symbol_taper,
                   cfloat* out)
{
    const std::size_t n_symbols = taps.n_symbols;
    auto& [forward, inverse] = transforms_of(fft_len);
    std::fill_n(forward.get_inbuf(), fft_len, cfloat{});
    for (std::size_t m = 0; m < n_symbols; m++) {
        scale(forward.get_inbuf(), taps.row(0, m), symbol_taper[m], taps.len);
        forward.execute();
        cfloat* carriers = inverse.get_inbuf();
        delay_spectrum(carriers, fft_len, shifts[m]);
        multiply(carriers, carriers, carrier_taper, fft_len);
        multiply(carriers, carriers, forward.get_outbuf(), fft_len);
        inverse.execute();
        for (int tap = 0; tap < taps.len; tap++)
            out[tap * n_symbols + m] = inverse.get_outbuf()[tap];
    }
    auto& slow = transforms_of(n_symbols).forward;
    for (int tap = 0; tap < taps.len; tap++) {
        std::copy_n(out + tap * n_symbols, n_symbols, slow.get_inbuf());
        slow.execute();
        std::copy_n(slow.get_outbuf(), n_symbols, out + tap * n_symbols);
    }
}

} // namespace gr::jrc::kernels
