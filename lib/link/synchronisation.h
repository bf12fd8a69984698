// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/jrc/model.h>

// The loops of python/jrc/link/sync.py.
namespace gr::jrc::link {

/*!
 * How well each stretch of `length` samples matches the one `lag` samples later: the size of their
 * correlation over their mean energy, from 0 to 1. There are count - lag - length + 1 of them.
 */
JRC_API void repetition(const gr_complex* samples, int count, int lag, int length, double* out);

/*!
 * The cells [symbol][used subcarrier] of the frame that starts at the first sample, at about unit
 * power, without a carrier frequency offset of `cfo` subcarriers.
 */
JRC_API void demodulate(const gr_complex* samples,
                        const waveform& wave,
                        const std::vector<int>& carriers,
                        double cfo,
                        gr_complex* cells);

} // namespace gr::jrc::link
