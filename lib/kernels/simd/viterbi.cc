// SPDX-License-Identifier: GPL-3.0-or-later
#include "viterbi.h"
#include "kernels/memory.h"
#include "targets.h"

#include <bitset>

#define HWY_TARGET_INCLUDE "kernels/simd/viterbi.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::jrc::kernels::HWY_NAMESPACE {

using namespace hwy::HWY_NAMESPACE;

// A state is the last six inputs. States i and i + 32 both lead to 2i and 2i + 1: a butterfly.
constexpr int tail_bits = 6, n_states = 64, n_butterflies = 32;

// A score is a path's correlation with the levels. It changes by at most 510 a step, and those of
// all states lie within 6120 of each other, so 16 bits hold them for this many steps.
constexpr int steps_in_range = 32, unreachable = -8192;

/*!
 * Keeps the better of the two paths into each state, step by step. Bit i of choices[step] is set
 * if that into state 2i comes from i + 32, and bit 32 + i likewise for state 2i + 1.
 */
void choose_paths(std::uint64_t* choices,
                  const std::uint8_t* levels,
                  std::array<int, 2> polynomials,
                  int n_steps)
{
    constexpr CappedTag<std::int16_t, 16> tag; // wider vectors take longer to interleave
    constexpr int width = MaxLanes(tag);

    // The two bits that are sent from state i to 2i, as signs. Either other input bit flips both.
    HWY_ALIGN std::int16_t signs[2][n_butterflies], scores[n_states], next[n_states];
    for (int j = 0; j < 2; j++)
        for (int i = 0; i < n_butterflies; i++)
            signs[j][i] = std::bitset<7>(2 * i & polynomials[j]).count() % 2 ? 1 : -1;
    for (int state = 0; state < n_states; state++)
        scores[state] = state ? unreachable : 0;

    for (int step = 0; step < n_steps; step++, levels += 2) {
        const auto first = Set(tag, 2 * levels[0] - 255), second = Set(tag, 2 * levels[1] - 255);
        auto* chosen = reinterpret_cast<std::uint8_t*>(choices + step);
        for (int i = 0; i < n_butterflies; i += width) {
            const auto match = first * Load(tag, signs[0] + i) + second * Load(tag, signs[1] + i);
            const auto low = Load(tag, scores + i), high = Load(tag, scores + i + n_butterflies);
            StoreMaskBits(tag, high - match > low + match, chosen + i / 8);
            StoreMaskBits(tag, high + match > low - match, chosen + (n_butterflies + i) / 8);
            StoreInterleaved2(
                Max(low + match, high - match), Max(low - match, high + match), tag, next + 2 * i);
        }
        for (int i = 0; i < n_states; i += width)
            Store(Load(tag, next + i), tag, scores + i);
        if (step % steps_in_range == steps_in_range - 1)
            for (int i = 0; i < n_states; i += width)
                Store(Load(tag, next + i) - Set(tag, next[0]), tag, scores + i);
    }
}

void viterbi(std::uint8_t* bits,
             const std::uint8_t* levels,
             std::array<int, 2> polynomials,
             int n_bits)
{
    const int n_steps = n_bits + tail_bits;
    const scratch<std::uint64_t> room(n_steps + 1); // StoreMaskBits wants 8 bytes of room
    std::uint64_t* const choices = room;
    choose_paths(choices, levels, polynomials, n_steps);

    // Back from state 0. Each choice is the input that leaves the state, six steps after it came.
    for (unsigned step = n_steps - 1, state = 0; step >= tail_bits; step--) {
        const unsigned oldest = choices[step] >> (state % 2 * n_butterflies) >> (state / 2) & 1;
        bits[step - tail_bits] = oldest;
        state = state / 2 + oldest * n_butterflies;
    }
}

} // namespace gr::jrc::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jrc::kernels {

HWY_EXPORT(viterbi);
void viterbi(std::uint8_t* bits,
             const std::uint8_t* levels,
             std::array<int, 2> polynomials,
             int n_bits)
{
    HWY_DYNAMIC_DISPATCH(viterbi)(bits, levels, polynomials, n_bits);
}

} // namespace gr::jrc::kernels
#endif
