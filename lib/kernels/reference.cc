// SPDX-License-Identifier: GPL-3.0-or-later
#include "reference.h"
#include "fft.h"
#include "spatial.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::jrc::kernels {

reference::reference(const cube& tx, int first_delay)
    : d_fft_len(tx.len), d_n_symbols(tx.n_symbols), d_first_delay(first_delay),
      d_spectra(tx.offset(1, 0)), d_carrier_power(tx.len)
{
    energy(tx, &d_tx_rms);
    d_tx_rms = std::sqrt(d_tx_rms / d_spectra.size());
    buffer lead(d_fft_len);
    delay_spectrum(lead.data(), d_fft_len, first_delay);
    scale(lead.data(), lead.data(), 1.0f / d_fft_len, d_fft_len);
    auto& forward = transforms_of(d_fft_len).forward;
    for (int m = 0; m < tx.n_symbols; m++) {
        scale(forward.get_inbuf(), tx.row(0, m), d_tx_rms > 0 ? 1 / d_tx_rms : 0, d_fft_len);
        cfloat squares;
        volk_32fc_x2_dot_prod_32fc(&squares, forward.get_inbuf(), forward.get_inbuf(), d_fft_len);
        d_impropriety += cdouble(squares) / double(d_spectra.size());
        forward.execute();
        cfloat* carriers = d_spectra.data() + tx.offset(0, m);
        multiply(carriers, forward.get_outbuf(), lead.data(), d_fft_len);
        const double weight = double(d_fft_len) / tx.n_symbols;
        for (int k = 0; k < d_fft_len; k++)
            d_carrier_power[k] += weight * std::norm(carriers[k]);
    }
}

reference reference::filtered(const std::vector<float>& weights) const
{
    reference copy = *this;
    for (std::size_t start = 0; start < d_spectra.size(); start += d_fft_len)
        // Not by VOLK, whose ORC version of this leaves the thread flushing subnormals to zero.
        for (int k = 0; k < d_fft_len; k++)
            copy.d_spectra[start + k] *= weights[k];
    return copy;
}

void reference::delayed_spectrum(int symbol, double delay, cfloat* out) const
{
    delay_spectrum(out, d_fft_len, delay - d_first_delay);
    multiply(out, out, spectrum(symbol), d_fft_len);
}

void reference::remove_data(int symbol, const cfloat* received, int cfo, cfloat* out) const
{
    const int shift = wrapped(cfo, d_fft_len), split = d_fft_len - shift;
    multiply_conjugate(out, received + shift, spectrum(symbol), split);
    multiply_conjugate(out + split, received, spectrum(symbol) + split, shift);
}

void reference::despread(const cube& y,
                         const double* delays,
                         const cfloat* weights,
                         const cfloat* taper,
                         cfloat* out) const
{
    auto& inverse = transforms_of(d_fft_len).inverse;
    cfloat *carriers = inverse.get_inbuf(), *echo = inverse.get_outbuf();
    std::fill_n(out, d_fft_len, cfloat{});
    for (int m = 0; m < y.n_symbols; m++) {
        delayed_spectrum(m, delays[m], carriers);
        multiply(carriers, carriers, taper, d_fft_len);
        inverse.execute();
        multiply_conjugate(echo, y.row(0, m), echo, d_fft_len);
        add_scaled(out, echo, std::conj(weights[m]), d_fft_len);
    }
}

std::map<double, std::vector<std::size_t>> group_by_fraction(const std::vector<double>& cfos)
{
    std::map<double, std::vector<std::size_t>> by_fraction;
    for (std::size_t c = 0; c < cfos.size(); c++)
        by_fraction[cfos[c] - std::floor(cfos[c])].push_back(c);
    return by_fraction;
}

} // namespace gr::jrc::kernels
