// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bits.h"

#include <gnuradio/fec/generic_encoder.h>
#include <gnuradio/gr_complex.h>

namespace gr::jrc::link {

//! The unit-power, Gray-coded QAM point of 2 * axis_bits bits: those of I, then those of Q.
gr_complex qam_point(const std::uint8_t* label, int axis_bits);

//! Replaces each cell by the nearest of those points.
void move_to_nearest_points(gr_complex* cells, int axis_bits, int count);

/*!
 * A fixed number of bytes in some of a frame's cells: coded and interleaved if there is FEC,
 * then scrambled and mapped to QAM. One thread may use it at a time.
 */
class field
{
public:
    field(std::vector<int> cells, int axis_bits, bool fec);

    //! The fewest cells that hold so many bytes.
    static int cells_for(int n_bytes, int axis_bits, bool fec);

    const std::vector<int>& cells() const { return d_cells; }
    int n_bytes() const { return d_n_bytes; }

    void write(const bytes& data, const std::string& scrambler, gr_complex* frame) const;

    //! From equalised cells, and weights in proportion to their SNRs.
    bytes read(const gr_complex* frame, const float* weights, const std::string& scrambler) const;

private:
    std::size_t n_bits() const { return d_cells.size() * 2 * d_axis_bits; }
    bits encode(bits data) const;
    bytes decode(const std::uint8_t* soft) const;

    std::vector<int> d_cells;
    int d_axis_bits, d_n_bytes;
    std::vector<int> d_places; // of the coded bits
    fec::generic_encoder::sptr d_encoder;
};

} // namespace gr::jrc::link
