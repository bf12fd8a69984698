// SPDX-License-Identifier: GPL-3.0-or-later
#include "field.h"
#include "kernels/memory.h"
#include "kernels/simd/viterbi.h"

#include <gnuradio/fec/cc_encoder.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::jrc::link {
namespace {

constexpr int constraint_len = 7, tail_bits = constraint_len - 1;
constexpr std::array polynomials{109, 79};

// The mean size of a soft bit in the decoder's bytes. The surest are cut off.
constexpr double soft_level = 48;

//! Half the distance between neighbouring points.
float qam_unit(int axis_bits)
{
    return std::sqrt(1.5f / ((1 << 2 * axis_bits) - 1));
}

int gray_level(const std::uint8_t* label, int axis_bits)
{
    int index = 0;
    for (int i = 0; i < axis_bits; i++)
        index = index << 1 | ((index & 1) ^ label[i]);
    return 2 * index + 1 - (1 << axis_bits);
}

/*!
 * Each bit's distance from its nearest decision boundary, times its cell's weight and the `scale`.
 * The `soft` bits run from 0 for a sure 0 to 255 for a sure 1.
 */
template <int axis_bits>
void demap(const std::vector<int>& cells,
           const gr_complex* frame,
           const float* weights,
           float scale,
           std::uint8_t* soft)
{
    constexpr std::size_t at_once = 256;
    const float per_unit = 1 / qam_unit(axis_bits);
    float levels[2 * at_once], sizes[2 * at_once];
    std::uint8_t planes[axis_bits][2 * at_once];
    for (std::size_t first = 0; first < cells.size(); first += at_once) {
        // Gathered first, and one bit of all levels at a time, so that the arithmetic vectorises.
        const int count = std::min(at_once, cells.size() - first);
        for (int n = 0; n < count; n++) {
            const int cell = cells[first + n];
            levels[2 * n] = frame[cell].real() * per_unit;
            levels[2 * n + 1] = frame[cell].imag() * per_unit;
            sizes[2 * n] = sizes[2 * n + 1] = weights[cell] * scale;
        }
        for (int i = 0; i < axis_bits; i++) {
            const float boundary = 1 << (axis_bits - 1 - i);
            for (int n = 0; n < 2 * count; n++) {
                planes[i][n] = int(std::min(255.0f, std::max(0.0f, 128 + sizes[n] * levels[n])));
                levels[n] = boundary - std::abs(levels[n]);
            }
        }
        for (int n = 0; n < 2 * count; n++)
            for (int i = 0; i < axis_bits; i++)
                *soft++ = planes[i][n];
    }
}

//! The mean size of those distances times the weights, from enough of the cells.
double mean_distance(const std::vector<int>& cells,
                     const gr_complex* frame,
                     const float* weights,
                     int axis_bits)
{
    const float per_unit = 1 / qam_unit(axis_bits);
    double total = 0, count = 0;
    for (std::size_t n = 0; n < cells.size(); n += cells.size() / 2048 | 1)
        for (float level : {frame[cells[n]].real() * per_unit, frame[cells[n]].imag() * per_unit})
            for (int i = axis_bits - 1; i >= 0; i--, count++) {
                total += weights[cells[n]] * std::abs(level);
                level = (1 << i) - std::abs(level);
            }
    return total / count;
}

constexpr std::array demappers{demap<1>, demap<2>, demap<3>, demap<4>};

} // namespace

gr_complex qam_point(const std::uint8_t* label, int axis_bits)
{
    return qam_unit(axis_bits) *
           gr_complex(gray_level(label, axis_bits), gray_level(label + axis_bits, axis_bits));
}

void move_to_nearest_points(gr_complex* cells, int axis_bits, int count)
{
    const float unit = qam_unit(axis_bits), top = (1 << axis_bits) - 1;
    auto* levels = reinterpret_cast<float*>(cells);
    for (int i = 0; i < 2 * count; i++) {
        const int index = std::min(top, std::max(0.0f, levels[i] * (0.5f / unit) + (top + 1) / 2));
        levels[i] = (2 * index - top) * unit;
    }
}

field::field(std::vector<int> cells, int axis_bits, bool fec)
    : d_cells(std::move(cells)), d_axis_bits(axis_bits),
      d_n_bytes((fec ? n_bits() / 2 - tail_bits : n_bits()) / 8)
{
    if (!fec)
        return;
    using namespace gr::fec::code;
    const int len = 8 * d_n_bytes;
    d_places = shuffled("interleaver", n_bits());
    const std::vector<int> taps(polynomials.begin(), polynomials.end());
    d_encoder = cc_encoder::make(len, constraint_len, 2, taps, 0, CC_TERMINATED);
}

int field::cells_for(int n_bytes, int axis_bits, bool fec)
{
    const int count = fec ? 2 * (8 * n_bytes + tail_bits) : 8 * n_bytes;
    return (count + 2 * axis_bits - 1) / (2 * axis_bits);
}

void field::write(const bytes& data, const std::string& scrambler, gr_complex* frame) const
{
    const bits plain = d_encoder ? encode(unpack(data)) : unpack(data);
    bits sent = sequence(scrambler, n_bits());
    for (std::size_t i = 0; i < plain.size(); i++)
        sent[i] ^= plain[i];
    for (std::size_t i = 0; i < d_cells.size(); i++)
        frame[d_cells[i]] = qam_point(&sent[i * 2 * d_axis_bits], d_axis_bits);
}

bytes field::read(const gr_complex* frame, const float* weights, const std::string& scrambler) const
{
    const std::size_t count = n_bits();
    const kernels::scratch<std::uint8_t> room(count);
    std::uint8_t* const soft = room;
    const double scale = soft_level / mean_distance(d_cells, frame, weights, d_axis_bits);
    demappers[d_axis_bits - 1](d_cells, frame, weights, scale, soft);
    bits decided = sequence(scrambler, count);
    std::transform(soft, soft + count, decided.begin(), soft, [](auto level, auto flipped) {
        return std::uint8_t(level ^ -flipped);
    });
    if (d_encoder)
        return decode(soft);
    std::transform(soft, soft + count, decided.begin(), [](int level) { return level >> 7; });
    return pack(decided);
}

bits field::encode(bits data) const
{
    bits coded(d_encoder->get_output_size()), interleaved(n_bits());
    d_encoder->generic_work(data.data(), coded.data());
    for (std::size_t i = 0; i < coded.size(); i++)
        interleaved[d_places[i]] = coded[i];
    return interleaved;
}

bytes field::decode(const std::uint8_t* soft) const
{
    const std::size_t count = d_encoder->get_output_size();
    const kernels::scratch<std::uint8_t> room(count);
    std::uint8_t* const levels = room;
    const int* const places = d_places.data();
#pragma GCC unroll 8
    for (std::size_t i = 0; i < count; i++)
        levels[i] = soft[places[i]];
    bytes decoded(d_n_bytes);
    kernels::viterbi(decoded.data(), levels, polynomials, decoded.size());
    return decoded;
}

} // namespace gr::jrc::link
