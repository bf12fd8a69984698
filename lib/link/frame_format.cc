// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_format.h"
#include "carriers.h"
#include "kernels/vector_ops.h"

#include <algorithm>
#include <utility>

namespace gr::jrc::link {
namespace {

constexpr int header_bytes = 13, checked_bytes = 9;
constexpr int fec_flag = 0x80;
constexpr std::int64_t max_cells = 1 << 22;

std::string describe(int mode)
{
    const int axis_bits = mode & 7;
    return (axis_bits == 1 ? "qpsk" : std::to_string(1 << 2 * axis_bits) + "qam") +
           (mode & fec_flag ? " with FEC" : " without FEC");
}

std::string scrambler_of(std::uint32_t frame)
{
    return "frame " + std::to_string(frame);
}

} // namespace

frame_format::frame_format(const waveform& wave, const framing& settings)
    : d_wave(wave), d_carriers(used_carriers(wave.fft_len, settings)),
      d_axis_bits(bits_per_axis(settings.modulation)),
      d_mode(d_axis_bits | (settings.fec ? fec_flag : 0))
{
    const std::int64_t n_carriers = d_carriers.size(), n_cells = n_carriers * wave.n_symbols;
    require(n_cells <= max_cells,
            "with a framing, n_symbols times the used subcarriers must be at most 4194304",
            n_cells);
    require(settings.pilot_spacing <= n_carriers / 2,
            "pilot_spacing must be at most half of the " + std::to_string(n_carriers) +
                " used subcarriers",
            settings.pilot_spacing);
    require(!settings.preamble || wave.n_symbols > preamble_symbols,
            "with a preamble, n_symbols must be at least 3",
            wave.n_symbols);
    d_known.resize(n_cells);
    if (settings.preamble)
        place_preamble(wave);
    if (settings.pilot_spacing > 0)
        place_pilots(settings.preamble ? preamble_symbols : 0, settings.pilot_spacing);

    std::vector<int> free;
    d_without_payload.resize(wave.n_symbols);
    for (int cell = 0; cell < n_cells; cell++)
        if (d_known[cell] == gr_complex{})
            free.push_back(cell);
        else
            d_without_payload[cell / n_carriers].push_back(cell % n_carriers);
    const int n_header = field::cells_for(header_bytes, 1, true);
    const int needed = n_header + field::cells_for(1, d_axis_bits, settings.fec);
    const int n_free = free.size();
    require(n_free >= needed,
            "a frame needs " + std::to_string(needed) +
                " cells beside its preamble and pilots; raise n_symbols or fft_len",
            n_free);

    // The header is strewn over the frame, so that no fade or burst takes all of it.
    std::vector<int> header = shuffled("header cells", n_free);
    header.resize(n_header);
    for (int& cell : header) {
        cell = std::exchange(free[cell], -1);
        d_without_payload[cell / n_carriers].push_back(cell % n_carriers);
    }
    free.erase(std::remove(free.begin(), free.end(), -1), free.end());
    d_header.emplace(std::move(header), 1, true);
    d_payload.emplace(std::move(free), d_axis_bits, settings.fec);
}

// The second symbol continues the first one's tones, so the two repeat every fft_len samples.
void frame_format::place_preamble(const waveform& wave)
{
    const std::size_t n = d_carriers.size();
    const bits labels = sequence("preamble", 2 * n);
    for (std::size_t c = 0; c < n; c++) {
        const double advance = double(d_carriers[c]) * wave.prefix(1) / wave.fft_len;
        d_known[c] = qam_point(&labels[2 * c], 1);
        d_known[n + c] = d_known[c] * gr_complex(kernels::turns(advance));
    }
}

void frame_format::place_pilots(int first_symbol, int spacing)
{
    const std::size_t n = d_carriers.size();
    const bits labels = sequence("pilots", 2 * d_known.size());
    for (std::size_t cell = first_symbol * n; cell < d_known.size(); cell++)
        if (cell % n % spacing == cell / n % spacing)
            d_known[cell] = qam_point(&labels[2 * cell], 1);
}

std::vector<gr_complex> frame_format::write(const frame_header& header, const bytes& payload) const
{
    bytes fields{d_mode};
    append_number(fields, header.frame, 4);
    append_number(fields, header.packets, 4);
    append_number(fields, crc32(fields), 4);
    std::vector<gr_complex> cells = d_known;
    d_header->write(fields, "header", cells.data());
    d_payload->write(payload, scrambler_of(header.frame), cells.data());
    return cells;
}

std::optional<frame_header> frame_format::read_header(const gr_complex* cells,
                                                      const float* weights) const
{
    const bytes fields = d_header->read(cells, weights, "header");
    if (crc32({fields.begin(), fields.begin() + checked_bytes}) !=
        number_at(fields, checked_bytes, 4))
        return {};
    require(fields[0] == d_mode,
            "the framing must be the transmitter's, which sends " + describe(fields[0]),
            describe(d_mode));
    return frame_header{std::uint32_t(number_at(fields, 1, 4)),
                        std::uint32_t(number_at(fields, 5, 4))};
}

bytes frame_format::read_payload(std::uint32_t frame,
                                 const gr_complex* cells,
                                 const float* weights) const
{
    return d_payload->read(cells, weights, scrambler_of(frame));
}

} // namespace gr::jrc::link
