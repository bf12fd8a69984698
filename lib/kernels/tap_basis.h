// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "toeplitz.h"
#include "vector_ops.h"

#include <optional>
#include <vector>

namespace gr::jrc::kernels {

/*!
 * The paper's matrices X_m as FFT operators: X_m h is symbol m through a channel of taps h.
 *
 * Tap 0 has a delay of first_delay samples. The symbols are scaled to unit mean power.
 * Tails are further unknowns, for the fit alone: orthonormal shapes over all the other delays.
 * D(cfo) turns sample n by exp(j 2 pi cfo n / fft_len): a CFO counts in subcarriers.
 */
class tap_basis
{
public:
    //! tx is one channel of FFT windows; tails is [tail][fft_len - n_taps].
    tap_basis(const cube& tx, int first_delay, int n_taps, buffer tails);

    int n_symbols() const { return d_grams.size(); }
    int fft_len() const { return d_fft_len; }
    int first_delay() const { return d_first_delay; }
    int n_taps() const { return d_n_taps; }
    int n_unknowns() const { return d_n_taps + d_n_tails; }
    double tx_rms() const { return d_tx_rms; }

    //! The dimension that each symbol's taps span; empty subcarriers lower it.
    std::vector<double> ranks() const;

    //! The mean power on each subcarrier, in FFT order.
    const std::vector<double>& carrier_power() const { return d_carrier_power; }

    /*!
     * The covariance of the part of y that taps explain at each CFO, which is R - Q(cfo).
     * out is [cfo][channel][channel], summed over the symbols.
     */
    void explained(const cube& y, const std::vector<double>& cfos, cdouble* out) const;

    /*!
     * Least squares for y_m = sum over p of D(cfo_p) X_m h_pm, by conjugate gradients.
     *
     * taps is [channel][cfo][symbol][unknown], and residue is shaped as y.
     * A symbol is done when a step removes less than tolerance of what is left.
     */
    void fit(const cube& y,
             const std::vector<double>& cfos,
             double tolerance,
             cfloat* taps,
             cfloat* residue) const;

    /*!
     * Match one channel against an echo in delay and slow time, leaving fast time open:
     * out[n] = sum over m of y_m[n] conj(weights[m] s_m(n - delays[m])),
     * where s_m is symbol m filtered by taper (FFT order).
     */
    void despread(const cube& y,
                  const double* delays,
                  const cfloat* weights,
                  const cfloat* taper,
                  cfloat* out) const;

private:
    //! X^H X + ridge I for one symbol: a multiple of I unless the data's modulus varies.
    struct gram {
        float reciprocal = 0; // of the diagonal
        float ridge = 0;
        std::optional<toeplitz_inverse> inverse;
    };
    class solver;

    gram gram_of(const cfloat* spectrum) const;
    const cfloat* spectrum(int symbol) const;
    void divide_by_gram(int symbol, const cfloat* in, cfloat* out) const;
    const cfloat* correlate(int symbol, const cfloat* received, int shift) const;

    int d_fft_len, d_first_delay, d_n_taps, d_n_tails;
    buffer d_tails;
    double d_tx_rms;
    buffer d_spectra;
    std::vector<gram> d_grams;
    std::vector<double> d_carrier_power;
};

} // namespace gr::jrc::kernels
