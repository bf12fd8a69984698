// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/reference.h"

// All static echoes within the prefix together are a frequency response for each channel.
namespace gr::jrc::kernels {

/*!
 * Writes the unnormalised FFTs of y's windows to `spectra`. matched[stream][channel][subcarrier] is
 * their mean over the symbols, times the conjugates of that stream's.
 */
void match_static(const std::vector<const reference*>& streams,
                  const cube& y,
                  cfloat* spectra,
                  cfloat* matched);

//! out = `spectra` less those of TX after the frequency responses [channel][subcarrier].
void subtract_static(const reference& tx,
                     const cfloat* responses,
                     const cube& spectra,
                     cfloat* out);

} // namespace gr::jrc::kernels
