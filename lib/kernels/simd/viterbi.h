// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>

namespace gr::jrc::kernels {

/*!
 * The likeliest bytes, highest bit first, behind a word of a convolutional code of rate 1/2 and
 * constraint length 7, which starts in state 0 and is led back there by six more bits. A long word
 * is decoded in overlapping stretches, side by side.
 *
 * `levels` has one for each of the 2 (8 n_bytes + 6) coded bits, from 0 for a sure 0 to 255 for a
 * sure 1. A polynomial's lowest bit taps the newest input; that bit and bit 6 must be set.
 * With gr-fec's decoder, 256-QAM is not real time at 20 MS/s.
 */
void viterbi(std::uint8_t* bytes,
             const std::uint8_t* levels,
             std::array<int, 2> polynomials,
             int n_bytes);

} // namespace gr::jrc::kernels
