// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "field.h"

#include <gnuradio/jrc/model.h>

namespace gr::jrc::link {

//! Where each run of these subcarriers ends whose FFT bins are neighbours. One ends below DC.
inline std::vector<int> run_ends(const std::vector<int>& carriers)
{
    std::vector<int> ends;
    for (std::size_t c = 1; c <= carriers.size(); c++)
        if (c == carriers.size() || carriers[c] != carriers[c - 1] + 1 || carriers[c] == 0)
            ends.push_back(c);
    return ends;
}

constexpr int preamble_symbols = 2;

struct frame_header {
    std::uint32_t frame;
    std::uint32_t packets; //!< that have been sent whole when this frame ends
};

/*!
 * What each cell of a frame carries; docs/formats.md has the format. Its cells are
 * [symbol][used subcarrier]. One thread may use it at a time.
 */
class JRC_API frame_format
{
public:
    frame_format(const waveform& wave, const framing& settings);

    const waveform& wave() const { return d_wave; }
    //! The signed frequencies of the used subcarriers.
    const std::vector<int>& carriers() const { return d_carriers; }
    //! A frame's cells with only the preamble and the pilots; the others are zero.
    const std::vector<gr_complex>& known() const { return d_known; }
    const std::vector<int>& payload_cells() const { return d_payload->cells(); }
    //! The used subcarriers on which a symbol has the preamble, a pilot or the header.
    const std::vector<int>& without_payload(int symbol) const { return d_without_payload[symbol]; }
    int axis_bits() const { return d_axis_bits; }
    int n_bytes() const { return d_payload->n_bytes(); }

    std::vector<gr_complex> write(const frame_header& header, const bytes& payload) const;

    //! Nothing if it is damaged. Throws if it names another modulation or FEC.
    std::optional<frame_header> read_header(const gr_complex* cells, const float* weights) const;
    bytes read_payload(std::uint32_t frame, const gr_complex* cells, const float* weights) const;

private:
    void place_preamble(const waveform& wave);
    void place_pilots(int first_symbol, int spacing);

    const waveform d_wave;
    const std::vector<int> d_carriers;
    const int d_axis_bits;
    const std::uint8_t d_mode;
    std::vector<gr_complex> d_known;
    std::vector<std::vector<int>> d_without_payload;
    std::optional<field> d_header, d_payload;
};

} // namespace gr::jrc::link
