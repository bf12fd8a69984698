// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/beamforming/covariance.h"
#include "tap_basis.h"

#include <algorithm>
#include <map>

namespace gr::jrc::kernels {

void tap_basis::explained(const cube& y, const std::vector<double>& cfos, cdouble* out) const
{
    const int n = y.n_channels, len = d_fft_len, pitch = padded(len);
    std::fill_n(out, cfos.size() * n * n, cdouble{});

    // CFOs that differ by integers share one FFT of the samples.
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
    std::vector<cdouble> sums(n * n);
    for (const auto& [fraction, members] : by_fraction) {
        turn(rotation, nullptr, 0, -fraction / len, len);
        for (int m = 0; m < y.n_symbols; m++) {
            read_ahead(m);
            y.read_ahead(m);
            for (int i = 0; i < n; i++) {
                transform.forward({y.row(i, m), fraction == 0 ? nullptr : &rotation[0]},
                                  received[i].carriers());
                received[i].repeat();
            }
            const gram& own = d_grams[m];
            for (const std::size_t c : members) {
                for (int i = 0; i < n; i++)
                    transform.inverse(
                        conjugate_product(received[i].without_cfo(std::floor(cfos[c])),
                                          spectrum(m)),
                        matched + i * pitch);
                for (int i = 0; own.inverse && i < n; i++)
                    own.inverse->apply(matched + i * pitch, taps + i * pitch);
                std::fill(sums.begin(), sums.end(), cdouble{});
                add_inner_products(sums.data(),
                                   {own.inverse ? taps : matched, n, pitch},
                                   {matched, n, pitch},
                                   d_n_taps,
                                   true);
                for (int k = 0; k < n * n; k++)
                    out[c * n * n + k] += sums[k] * (own.inverse ? 1.0 : own.reciprocal);
            }
        }
    }
    for (std::size_t c = 0; c < cfos.size(); c++)
        mirror_lower(out + c * n * n, n);
}

} // namespace gr::jrc::kernels
