// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/reference.h"

#include <vector>

namespace gr::jrc::kernels {

/*!
 * The echo of a point target, exp(j 2 pi doppler t) s(t - delay + stretch t).
 *
 * Time counts in samples from the frame's middle. The range walk is exact from symbol to symbol,
 * and of first order within one if the echo `walks`. Beyond the prefix, a window starts with an
 * earlier symbol, or with zeros where that lies before the frame.
 */
struct point_echo {
    double delay;
    double doppler; //!< turns per sample
    double cfo;     //!< the same within a symbol; 0 in a channel estimate
    double stretch; //!< 2 v / c
    bool walks;     //!< doubles the work of subtracting
};

constexpr int echo_batch = 8; //!< echoes whose symbols stay in cache together

//! For each symbol: the time of its window's centre, and the length of its prefix.
struct symbol_times {
    const double *centres, *prefixes;
};

//! out = y less the sum of one or more echoes, with gains [echo][channel].
void subtract_echoes(const reference& tx,
                     symbol_times times,
                     const std::vector<point_echo>& echoes,
                     const cfloat* gains,
                     const cube& y,
                     cfloat* out);

/*!
 * out[0][echo][channel] is the sum of y conj(echo), with the echo's spectrum times `filter`. out[1]
 * is that with the echo's derivative in fast time in its place, and out[2] that with each symbol
 * weighted by its time.
 *
 * The first n_made echoes themselves, at most `echo_batch`, count as further channels after y's.
 */
void correlate_echoes(const reference& tx,
                      symbol_times times,
                      const std::vector<point_echo>& echoes,
                      const cfloat* filter,
                      const cube& y,
                      int n_made,
                      cdouble* out);

/*!
 * The same from the unnormalised spectra of y's windows, for echoes within the prefix. The filters
 * leave out the CFO and the range walk, and so need no FFT for each echo. The sums are scaled so
 * that an echo's own comes out right.
 */
void correlate_slow_echoes(const reference& tx,
                           symbol_times times,
                           const std::vector<point_echo>& echoes,
                           const cfloat* filter,
                           const cube& spectra,
                           cdouble* out);

} // namespace gr::jrc::kernels
