// SPDX-License-Identifier: GPL-3.0-or-later
#include "tap_basis.h"
#include "fft.h"
#include "spatial.h"

#include <algorithm>
#include <map>

namespace gr::jrc::kernels {
namespace {

// All relative to a symbol's mean subcarrier power.
constexpr double constant_modulus_within = 2e-5;
constexpr double empty_below = 1e-3;
constexpr double ridge_if_empty = 1e-4;

constexpr double silent_below = 1e-12; // of the frame's mean symbol energy

} // namespace

tap_basis::tap_basis(const cube& tx, int first_delay, int n_taps, buffer tails)
    : d_fft_len(tx.len), d_first_delay(first_delay), d_n_taps(n_taps),
      d_n_tails(tails.size() / std::max(1, tx.len - n_taps)), d_tails(std::move(tails)),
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
        forward.execute();
        cfloat* carriers = d_spectra.data() + tx.offset(0, m);
        multiply(carriers, forward.get_outbuf(), lead.data(), d_fft_len);
        const double weight = double(d_fft_len) / tx.n_symbols;
        for (int k = 0; k < d_fft_len; k++)
            d_carrier_power[k] += weight * std::norm(carriers[k]);
        d_grams.push_back(gram_of(carriers));
    }
}

tap_basis::gram tap_basis::gram_of(const cfloat* carriers) const
{
    const double power = precise_inner(carriers, carriers, d_fft_len).real();
    if (!(power > silent_below))
        return {};
    auto& inverse = transforms_of(d_fft_len).inverse;
    float weakest = INFINITY, strongest = 0;
    for (int k = 0; k < d_fft_len; k++) {
        const float level = std::norm(carriers[k]) * d_fft_len;
        weakest = std::min(weakest, level);
        strongest = std::max(strongest, level);
        inverse.get_inbuf()[k] = level;
    }
    const double diagonal = power * d_fft_len;
    if (strongest - weakest < constant_modulus_within * power)
        return {float(1 / diagonal), 0, {}};

    inverse.execute();
    std::vector<cdouble> column(inverse.get_outbuf(), inverse.get_outbuf() + d_n_taps);
    const float ridge = weakest < empty_below * power ? ridge_if_empty * diagonal : 0;
    column[0] = diagonal + ridge;
    return {float(1 / diagonal), ridge, toeplitz_inverse(column)};
}

std::vector<double> tap_basis::ranks() const
{
    std::vector<double> result;
    for (const auto& g : d_grams)
        result.push_back(g.inverse ? d_n_taps - g.ridge * g.inverse->trace()
                                   : d_n_taps * (g.reciprocal > 0));
    return result;
}

const cfloat* tap_basis::spectrum(int symbol) const
{
    return d_spectra.data() + static_cast<std::size_t>(symbol) * d_fft_len;
}

void tap_basis::divide_by_gram(int symbol, const cfloat* in, cfloat* out) const
{
    const gram& g = d_grams[symbol];
    if (g.inverse)
        g.inverse->apply(in, out);
    else
        scale(out, in, g.reciprocal, d_n_taps);
}

// X^H D(shift)^H y from the spectrum of y: a whole-subcarrier CFO is a cyclic shift.
const cfloat* tap_basis::correlate(int symbol, const cfloat* received, int shift) const
{
    auto& inverse = transforms_of(d_fft_len).inverse;
    const int split = d_fft_len - shift;
    multiply_conjugate(inverse.get_inbuf(), received + shift, spectrum(symbol), split);
    multiply_conjugate(inverse.get_inbuf() + split, received, spectrum(symbol) + split, shift);
    inverse.execute();
    return inverse.get_outbuf();
}

void tap_basis::explained(const cube& y, const std::vector<double>& cfos, cdouble* out) const
{
    const std::size_t n = y.n_channels;
    std::fill_n(out, cfos.size() * n * n, cdouble{});
    std::map<double, std::vector<std::size_t>> by_fraction;
    for (std::size_t c = 0; c < cfos.size(); c++)
        by_fraction[cfos[c] - std::floor(cfos[c])].push_back(c);

    auto& forward = transforms_of(d_fft_len).forward;
    buffer rotation(d_fft_len), received(n * d_fft_len), matched(n * d_n_taps), taps(d_n_taps);
    for (const auto& [fraction, members] : by_fraction) {
        phase_ramp(rotation.data(), d_fft_len, 0, -fraction / d_fft_len);
        for (int m = 0; m < y.n_symbols; m++) {
            for (std::size_t i = 0; i < n; i++) {
                multiply(forward.get_inbuf(), y.row(i, m), rotation.data(), d_fft_len);
                forward.execute();
                std::copy_n(forward.get_outbuf(), d_fft_len, &received[i * d_fft_len]);
            }
            for (const std::size_t c : members) {
                const int shift = wrapped(std::lround(std::floor(cfos[c])), d_fft_len);
                cdouble* sum = out + c * n * n;
                for (std::size_t i = 0; i < n; i++) {
                    cfloat* own = &matched[i * d_n_taps];
                    std::copy_n(correlate(m, &received[i * d_fft_len], shift), d_n_taps, own);
                    divide_by_gram(m, own, taps.data());
                    sum[i * n + i] += inner(taps.data(), own, d_n_taps).real();
                    for (std::size_t j = 0; j < i; j++) {
                        sum[i * n + j] += inner(taps.data(), &matched[j * d_n_taps], d_n_taps);
                        sum[j * n + i] = std::conj(sum[i * n + j]);
                    }
                }
            }
        }
    }
}

void tap_basis::despread(const cube& y,
                         const double* delays,
                         const cfloat* weights,
                         const cfloat* taper,
                         cfloat* out) const
{
    auto& inverse = transforms_of(d_fft_len).inverse;
    cfloat *carriers = inverse.get_inbuf(), *echo = inverse.get_outbuf();
    std::fill_n(out, d_fft_len, cfloat{});
    for (int m = 0; m < y.n_symbols; m++) {
        delay_spectrum(carriers, d_fft_len, delays[m] - d_first_delay);
        multiply(carriers, carriers, taper, d_fft_len);
        multiply(carriers, carriers, spectrum(m), d_fft_len);
        inverse.execute();
        multiply_conjugate(echo, y.row(0, m), echo, d_fft_len);
        add_scaled(out, echo, std::conj(weights[m]), d_fft_len);
    }
}

} // namespace gr::jrc::kernels
