// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/reference.h"
#include "toeplitz.h"

#include <optional>
#include <vector>

namespace gr::jrc::kernels {

/*!
 * The paper's matrices X_m as FFT operators: X_m h is symbol m through a channel of taps h.
 *
 * Tap 0 has a delay of first_delay samples.
 * Tails are further unknowns, for the fit alone: orthonormal shapes over all the other delays.
 * D(cfo) turns sample n by exp(j 2 pi cfo n / fft_len): a CFO counts in subcarriers.
 */
class tap_basis : public reference
{
public:
    //! tx is one channel of FFT windows; tails is [tail][fft_len - n_taps].
    tap_basis(const cube& tx, int first_delay, int n_taps, rows tails);

    int n_taps() const { return d_n_taps; }
    int n_unknowns() const { return d_n_taps + d_n_tails; }

    //! The dimension that each symbol's taps span; empty subcarriers lower it.
    std::vector<double> ranks() const;

    /*!
     * The covariance of the part of y that taps explain at each CFO, which is R - Q(cfo).
     * out is [cfo][channel][channel], summed over the symbols.
     */
    void explained(const cube& y, const std::vector<double>& cfos, cdouble* out) const;

    /*!
     * Least squares for y_m = sum over p of D(cfo_p) X_m h_pm, by iteration.
     *
     * taps is [channel][cfo][symbol][tap]. The residue is shaped as y, or null if it is not wanted.
     * A symbol is done when the next step is expected to remove less than tolerance of what is
     * left.
     */
    void fit(const cube& y,
             const std::vector<double>& cfos,
             double tolerance,
             cfloat* taps,
             cfloat* residue) const;

private:
    //! X^H X + ridge I for one symbol: a multiple of I unless the data's modulus varies.
    struct gram {
        float reciprocal = 0; // of the diagonal
        float ridge = 0;
        std::optional<toeplitz_inverse> inverse;
    };
    class solver;

    gram gram_of(int symbol) const;
    rows tails() const { return {d_tails.data(), d_n_tails, padded(d_fft_len)}; }
    void divide_by_gram(int symbol, const cfloat* in, cfloat* out) const;

    int d_n_taps, d_n_tails;
    int d_tails_start; //!< the last delay up to n_taps at which vectors are aligned
    buffer d_tails;    //!< from there on, with rows padded(fft_len) apart
    std::vector<gram> d_grams;
};

} // namespace gr::jrc::kernels
