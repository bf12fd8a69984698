// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/reference.h"

namespace gr::jrc::kernels {

//! The Doppler rows of a map. Row r turns r / period times from one symbol to the next.
struct doppler_rows {
    int first, count, period;
    int first_cfo, n_cfos; //!< whole subcarriers
    const cfloat* weights; //!< [row][CFO]
    const double*
        lateness; //!< samples by which each symbol is later than if all were evenly spaced
};

/*!
 * The delay-Doppler map of one channel y, [row][padded(n_taps)]:
 *
 * out[r][t] = the sum over CFOs j, symbols m and samples n of
 * weights[r][j] y_m[n] conj(s_m(n - t - delays[m]) exp(j 2 pi (j (n + lateness[m]) / N + r m /
 * period))).
 *
 * s_m is row m of tx after the filter, if there is one. Those rows may be a whole number of times
 * as long as y's, N; then delays do not wrap around at N. If they are not longer, y may come
 * `transformed`: as the spectra of its rows.
 */
void cross_ambiguity(const reference& tx,
                     const cfloat* filter,
                     const double* delays,
                     const cube& y,
                     bool transformed,
                     const doppler_rows& doppler,
                     int n_taps,
                     cfloat* out);

} // namespace gr::jrc::kernels
