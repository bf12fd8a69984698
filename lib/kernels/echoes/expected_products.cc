// SPDX-License-Identifier: GPL-3.0-or-later
#include "expected_products.h"
#include "kernels/beamforming/covariance.h"
#include "kernels/fft.h"

#include <algorithm>

namespace gr::jrc::kernels {
namespace {

//! Rows of samples, and the inner products of all pairs of them.
class factors
{
public:
    factors(int count, int len)
        : d_count(count), d_len(len), d_rows(count * padded(len)), d_products(count * count)
    {
    }

    cfloat* row(int index) { return &d_rows[index * padded(d_len)]; }

    void multiply()
    {
        const rows all{d_rows.data(), d_count, padded(d_len)};
        add_inner_products(d_products.data(), all, all, d_len, true);
        mirror_lower(d_products.data(), d_count);
    }

    //! The sum of conj(row i) times row j.
    cdouble product(int i, int j) const { return d_products[j * d_count + i]; }

private:
    int d_count, d_len;
    buffer d_rows;
    std::vector<cdouble> d_products;
};

//! The echoes' spectra, and then their derivatives by delay.
factors in_frequency(const power_spread& tx, const double* delays, int count)
{
    const int len = tx.fft_len;
    buffer sizes(len), slopes(len);
    for (int k = 0; k < len; k++) {
        sizes[k] = std::sqrt(float(tx.carrier_shares[k]));
        slopes[k].imag(tx.centre_frequency - 2 * M_PI / len * frequency_of(k, len));
    }
    factors spectra(2 * count, len);
    for (int n = 0; n < count; n++) {
        delay_spectrum(spectra.row(n), sizes.data(), delays[n], len);
        assign(spectra.row(count + n), product(spectra.row(n), slopes.data()), len);
    }
    spectra.multiply();
    return spectra;
}

//! The echoes' phases from symbol to symbol, their derivatives by Doppler, and a static echo's.
factors in_time(const power_spread& tx, const double* delays, const double* dopplers, int count)
{
    factors tones(2 * count + 1, tx.n_symbols);
    for (int m = 0; m < tx.n_symbols; m++) {
        const double size = std::sqrt(tx.symbol_shares[m]), time = tx.slow_time[m];
        for (int n = 0; n < count; n++) {
            const auto tone =
                std::polar(size, dopplers[n] * time + tx.centre_frequency * delays[n]);
            tones.row(n)[m] = tone;
            tones.row(count + n)[m] = tone * cdouble(0, time);
        }
        tones.row(2 * count)[m] = size;
    }
    tones.multiply();
    return tones;
}

} // namespace

void expected_products(const power_spread& tx,
                       const double* delays,
                       const double* dopplers,
                       int count,
                       bool less_static,
                       cdouble* out)
{
    const factors spectra = in_frequency(tx, delays, count);
    const factors tones = in_time(tx, delays, dopplers, count);
    const int still = 2 * count;
    for (int i = 0; i < count; i++)
        for (int j = 0; j < count; j++) {
            const double cfo_i = tx.cfo * dopplers[i], cfo_j = tx.cfo * dopplers[j];
            const double within_symbol = sinc(cfo_i - cfo_j);
            const double apart = cfo_j - cfo_i;
            const double slope = std::abs(apart) < 1e-6
                                     ? 0
                                     : tx.cfo * (std::cos(M_PI * apart) - within_symbol) / apart;
            const double through_static = less_static ? sinc(cfo_i) * sinc(cfo_j) : 0;
            // Shape 1 is a derivative in frequency alone, and shape 2 one in time alone.
            for (int a = 0; a < 3; a++)
                for (int b = 0; b < 3; b++) {
                    const int row = i + a / 2 * count, column = j + b / 2 * count;
                    out[(a * count + i) * 3 * count + b * count + j] =
                        spectra.product(i + a % 2 * count, j + b % 2 * count) *
                        (tones.product(row, column) * within_symbol +
                         tones.product(row, j) * (b == 2 ? slope : 0) -
                         tones.product(row, still) * tones.product(still, column) * through_static);
                }
        }
}

} // namespace gr::jrc::kernels
