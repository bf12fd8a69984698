// SPDX-License-Identifier: GPL-3.0-or-later
#include "tap_basis.h"
#include "kernels/beamforming/covariance.h"
#include "kernels/fft.h"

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
    : reference(tx, first_delay), d_n_taps(n_taps),
      d_n_tails(tails.size() / std::max(1, tx.len - n_taps)), d_tails(std::move(tails))
{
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

void tap_basis::explained(const cube& y, const std::vector<double>& cfos, cdouble* out) const
{
    const int n = y.n_channels, len = d_fft_len, pitch = padded(d_n_taps);
    std::fill_n(out, cfos.size() * n * n, cdouble{});

    // CFOs that differ by whole subcarriers share one FFT of the samples.
    std::map<double, std::vector<std::size_t>> by_fraction;
    int largest = 0;
    for (std::size_t c = 0; c < cfos.size(); c++) {
        by_fraction[cfos[c] - std::floor(cfos[c])].push_back(c);
        largest = std::max<int>(largest, std::abs(cfos[c]) + 1);
    }
    std::vector<cyclic_spectrum> received;
    for (int i = 0; i < n; i++)
        received.emplace_back(len, largest);

    fft transform(len);
    const scratch<cfloat> rotation(len), matched(n * pitch), taps(n * pitch);
    for (const auto& [fraction, members] : by_fraction) {
        turn(rotation, nullptr, 0, -fraction / len, len);
        for (int m = 0; m < y.n_symbols; m++) {
            for (int i = 0; i < n; i++) {
                transform.forward({y.row(i, m), fraction == 0 ? nullptr : &rotation[0]},
                                  received[i].carriers());
                received[i].repeat();
            }
            for (const std::size_t c : members) {
                for (int i = 0; i < n; i++) {
                    fft_job job{conjugate_product(received[i].without_cfo(std::floor(cfos[c])),
                                                  spectrum(m)),
                                matched + i * pitch};
                    job.n_out = d_n_taps;
                    divide_by_gram(m, transform.inverse_as(job), taps + i * pitch);
                }
                add_inner_products(
                    out + c * n * n, {taps, n, pitch}, {matched, n, pitch}, d_n_taps, true);
            }
        }
    }
    for (std::size_t c = 0; c < cfos.size(); c++)
        mirror_lower(out + c * n * n, n);
}

} // namespace gr::jrc::kernels
