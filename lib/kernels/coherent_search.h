// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "reference.h"

#include <vector>

namespace gr::jrc::kernels {

struct search_plan {
    std::vector<double> cfos; //!< subcarriers
    double walk_per_cfo;      //!< samples by which an echo comes earlier each symbol, at a CFO of 1
    int n_taps;               //!< delays, from the reference's first_delay
    int delay_stride;         //!< taps per independent cell
    double threshold;         //!< over a map's noise
};

//! Powers are those of a matched filter of unit norm. The position is that at mid-frame.
struct search_peak {
    int beam;
    double cfo, delay, doppler;
    double power;
    double noise; //!< of its map
    double ridge; //!< the highest mean power on any side, along its row or column
};

/*!
 * A 2-D FFT for each beam of y and each CFO. Returns the strongest interpolated peak in each cell
 * of delay and folded Doppler, and writes each map's noise power to noise[beam][cfo].
 */
std::vector<search_peak>
coherent_search(const reference& tx, const cube& y, const search_plan& plan, double* noise);

} // namespace gr::jrc::kernels
