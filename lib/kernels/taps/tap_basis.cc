// SPDX-License-Identifier: GPL-3.0-or-later
#include "tap_basis.h"
#include "kernels/fft.h"

#include <algorithm>

namespace gr::jrc::kernels {
namespace {

// All relative to a symbol's mean subcarrier power.
constexpr double constant_modulus_within = 2e-5;
constexpr double empty_below = 1e-3;
constexpr double ridge_if_empty = 1e-4;

constexpr double silent_below = 1e-12; // of the frame's mean symbol energy

} // namespace

tap_basis::tap_basis(const cube& tx, int first_delay, int n_taps, rows tails)
    : reference(tx, first_delay), d_n_taps(n_taps), d_n_tails(tails.count),
      d_tails_start(n_taps / 8 * 8), d_tails(std::size_t(tails.count) * padded(tx.len))
{
    for (std::ptrdiff_t k = 0; k < tails.count; k++)
        std::copy_n(tails.first + k * tails.pitch,
                    tx.len - n_taps,
                    &d_tails[k * padded(tx.len) + n_taps - d_tails_start]);
    for (int m = 0; m < tx.n_symbols; m++)
        d_grams.push_back(gram_of(m));
}

tap_basis::gram tap_basis::gram_of(int symbol) const
{
    const auto [weakest, mean, strongest] = d_levels[symbol];
    if (!(mean * d_fft_len > silent_below))
        return {};
    const double diagonal = double(mean) * d_fft_len * d_fft_len;
    if (strongest - weakest < constant_modulus_within * mean)
        return {float(1 / diagonal), 0, {}};

    fft transform(d_fft_len);
    cfloat* correlation = transform.inverse(conjugate_product(spectrum(symbol), spectrum(symbol)));
    scale(correlation, correlation, d_fft_len, d_n_taps);
    std::vector<cdouble> column(correlation, correlation + d_n_taps);
    const float ridge = weakest < empty_below * mean ? ridge_if_empty * diagonal : 0;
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

} // namespace gr::jrc::kernels
