// SPDX-License-Identifier: GPL-3.0-or-later
#include "tap_basis.h"
#include "fft.h"

#include <algorithm>

namespace gr::jrc::kernels {
namespace {

// All relative to a symbol's mean subcarrier power.
constexpr double constant_modulus_within = 2e-5;
constexpr double empty_below = 1e-3;
constexpr double ridge_if_empty = 1e-4;

constexpr double silent_below = 1e-12; // of the frame's mean symbol energy

} // namespace

tap_basis::tap_basis(const cube& tx, int first_delay, int n_taps, buffer tails)
    : reference(tx, first_delay), d_n_taps(n_taps),
      d_n_tails(tails.size() / std::max(1, tx.len - n_taps)), d_tails(std::move(tails))
{
    for (int m = 0; m < tx.n_symbols; m++)
        d_grams.push_back(gram_of(spectrum(m)));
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

void tap_basis::divide_by_gram(int symbol, const cfloat* in, cfloat* out) const
{
    const gram& g = d_grams[symbol];
    if (g.inverse)
        g.inverse->apply(in, out);
    else
        scale(out, in, g.reciprocal, d_n_taps);
}

// X^H D(shift)^H y from the spectrum of y.
const cfloat* tap_basis::correlate(int symbol, const cfloat* received, int shift) const
{
    auto& inverse = transforms_of(d_fft_len).inverse;
    remove_data(symbol, received, shift, inverse.get_inbuf());
    inverse.execute();
    return inverse.get_outbuf();
}

void tap_basis::explained(const cube& y, const std::vector<double>& cfos, cdouble* out) const
{
    const std::size_t n = y.n_channels;
    std::fill_n(out, cfos.size() * n * n, cdouble{});

    auto& forward = transforms_of(d_fft_len).forward;
    buffer rotation(d_fft_len), received(n * d_fft_len), matched(n * d_n_taps), taps(d_n_taps);
    for (const auto& [fraction, members] : group_by_fraction(cfos)) {
        phase_ramp(rotation.data(), d_fft_len, 0, -fraction / d_fft_len);
        for (int m = 0; m < y.n_symbols; m++) {
            for (std::size_t i = 0; i < n; i++) {
                multiply(forward.get_inbuf(), y.row(i, m), rotation.data(), d_fft_len);
                forward.execute();
                std::copy_n(forward.get_outbuf(), d_fft_len, &received[i * d_fft_len]);
            }
            for (const std::size_t c : members) {
                const int shift = std::floor(cfos[c]);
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

} // namespace gr::jrc::kernels
