// SPDX-License-Identifier: GPL-3.0-or-later
#include "viterbi.h"
#include "kernels/memory.h"
#include "targets.h"

#include <algorithm>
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

// Each lane of a vector decodes a stretch of its own. Within `overlap` steps all paths have merged,
// wherever they start or end, so only the bits at the ends of a stretch are left to its neighbours.
constexpr int longest_stretch = 2048 + tail_bits, overlap = 128, advance = 2048 - 2 * overlap;
constexpr ScalableTag<std::int16_t> tag;
constexpr ScalableTag<std::uint16_t> words;
constexpr int width = MaxLanes(tag), word_bits = 16, n_words = n_states / word_bits;

//! One step of all stretches.
struct trellis_step {
    //! The two levels, the first in the low byte.
    std::uint16_t levels[width];
    //! A bit for each state, set if the better path into it comes from the upper half.
    std::uint16_t choices[n_words][width];
};

//! Keeps the better of the two paths into each state, step by step.
void choose_paths(trellis_step* steps, int len, std::array<int, 2> polynomials, const int* starts)
{
    // The two bits that are sent from state i to 2i. Either other input bit flips both.
    int sent[n_butterflies];
    for (int i = 0; i < n_butterflies; i++)
        sent[i] = std::bitset<7>(2 * i & polynomials[0]).count() % 2 * 2 +
                  std::bitset<7>(2 * i & polynomials[1]).count() % 2;
    HWY_ALIGN std::int16_t room[2][n_states][width] = {};
    for (int state = 1; state < n_states; state++)
        for (int lane = 0; lane < width; lane++)
            room[0][state][lane] = starts[lane] == 0 ? unreachable : 0;

    for (int n = 0; n < len; n++) {
        const auto both = Load(words, steps[n].levels);
        const auto first = BitCast(tag, And(both, Set(words, 255)));
        const auto second = BitCast(tag, ShiftRight<8>(both));
        const auto sum = ShiftLeft<1>(first + second - Set(tag, 255));
        const auto difference = ShiftLeft<1>(first - second);
        const Vec<decltype(tag)> matches[] = {Neg(sum), Neg(difference), difference, sum};
        const auto* scores = room[n % 2];
        auto* const next = room[1 - n % 2];
        for (std::size_t word = 0; word < n_words; word++) {
            auto chosen = Zero(tag);
            HWY_UNROLL(8)
            for (std::size_t bit = 0; bit < word_bits; bit += 2, scores++) {
                const auto low = Load(tag, scores[0]), high = Load(tag, scores[n_butterflies]);
                const auto match = matches[sent[word * word_bits / 2 + bit / 2]];
                for (std::size_t input = 0; input < 2; input++) {
                    const auto from_low = input ? low - match : low + match;
                    const auto from_high = input ? high + match : high - match;
                    const auto flag = BitCast(tag, Set(words, 1 << (bit + input)));
                    chosen = IfThenElse(from_high > from_low, chosen + flag, chosen);
                    Store(Max(from_low, from_high), tag, next[word * word_bits + bit + input]);
                }
            }
            Store(BitCast(words, chosen), words, steps[n].choices[word]);
        }
        if (n % steps_in_range == steps_in_range - 1)
            for (int state = n_states - 1; state >= 0; state--)
                Store(Load(tag, next[state]) - Load(tag, next[0]), tag, next[state]);
    }
}

//! Back from state 0. Each choice is the input that leaves the state, six steps after it came.
void trace_back(std::uint8_t* bytes, const trellis_step* steps, int len, const int* starts)
{
    auto states = Zero(words), inputs = Zero(words);
    for (int n = len - 1; n >= tail_bits; n--) {
        auto word = Load(words, steps[n].choices[0]);
        for (int other = 1; other < n_words; other++)
            word = IfThenElse(ShiftRight<4>(states) == Set(words, other),
                              Load(words, steps[n].choices[other]),
                              word);
        // Not all instruction sets can shift each 16-bit lane by its own count.
        for (int count = 1; count < word_bits; count *= 2)
            word =
                IfThenElse(TestBit(states, Set(words, count)), ShiftRightSame(word, count), word);
        const auto oldest = And(word, Set(words, 1));
        states = ShiftRight<1>(states) + ShiftLeft<5>(oldest);
        inputs = ShiftRight<1>(inputs) + ShiftLeft<7>(oldest);
        if (const int place = n - tail_bits; place % 8 == 0) {
            HWY_ALIGN std::uint16_t own[width];
            Store(inputs, words, own);
            // A later stretch comes to each byte after the one before it, and so has the last word.
            for (int lane = 0; lane < width; lane++)
                if (place >= overlap || starts[lane] == 0)
                    bytes[(starts[lane] + place) / 8] = own[lane];
        }
    }
}

void viterbi(std::uint8_t* bytes,
             const std::uint8_t* levels,
             std::array<int, 2> polynomials,
             int n_bytes)
{
    const int n_steps = 8 * n_bytes + tail_bits, len = std::min(n_steps, longest_stretch);
    const scratch<trellis_step> room(len);
    trellis_step* const steps = room;
    for (int first = 0; first == 0 || first - advance + len < n_steps; first += width * advance) {
        int starts[width];
        for (int lane = 0; lane < width; lane++)
            starts[lane] = std::min(first + lane * advance, n_steps - len);
        constexpr int tile = 64; // steps that stay in cache while all lanes are filled
        for (int from = 0; from < len; from += tile)
            for (int lane = 0; lane < width; lane++) {
                const std::uint8_t* own = levels + 2 * starts[lane];
                for (std::size_t n = from, end = std::min(from + tile, len); n < end; n++)
                    steps[n].levels[lane] = own[2 * n] | own[2 * n + 1] << 8;
            }
        choose_paths(steps, len, polynomials, starts);
        trace_back(bytes, steps, len, starts);
    }
}

} // namespace gr::jrc::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jrc::kernels {

HWY_EXPORT(viterbi);
void viterbi(std::uint8_t* bytes,
             const std::uint8_t* levels,
             std::array<int, 2> polynomials,
             int n_bytes)
{
    HWY_DYNAMIC_DISPATCH(viterbi)(bytes, levels, polynomials, n_bytes);
}

} // namespace gr::jrc::kernels
#endif
