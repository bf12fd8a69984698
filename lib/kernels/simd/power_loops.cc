// SPDX-License-Identifier: GPL-3.0-or-later
#include "power_loops.h"
#include "targets.h"

#include <algorithm>

#define HWY_TARGET_INCLUDE "kernels/simd/power_loops.cc"
#include <hwy/foreach_target.h>

#include "lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jrc::kernels::HWY_NAMESPACE {

HWY_INLINE lanes powers_at(const cfloat* samples)
{
    const planes z = split(samples);
    return MulAdd(z.real, z.real, z.imag * z.imag);
}

void powers_of(float* out, const cfloat* in, int len)
{
    int i = 0;
    for (; i + width <= len; i += width)
        StoreU(powers_at(in + i), all, out + i);
    for (; i < len; i++)
        out[i] = std::norm(in[i]);
}

power_tally tally_powers(float* sums, const cfloat* in, int len)
{
    lanes low = Set(all, std::norm(in[0])), high = low, squares = Zero(all);
    int i = 0;
    for (; i + width <= len; i += width) {
        const lanes power = powers_at(in + i);
        StoreU(LoadU(all, sums + i) + power, all, sums + i);
        low = Min(low, power);
        high = Max(high, power);
        squares = MulAdd(power, power, squares);
    }
    power_tally tally{
        GetLane(MinOfLanes(all, low)), GetLane(MaxOfLanes(all, high)), sum(all, squares)};
    for (; i < len; i++) {
        const float power = std::norm(in[i]);
        sums[i] += power;
        tally = {std::min(tally.weakest, power),
                 std::max(tally.strongest, power),
                 tally.sum_of_squares + power * power};
    }
    return tally;
}

void order_pairs(float* low, float* high, int len)
{
    const auto order = [=](auto tag, int i) JRC_LAMBDA {
        const auto one = LoadU(tag, low + i), other = LoadU(tag, high + i);
        StoreU(Min(one, other), tag, low + i);
        StoreU(Max(one, other), tag, high + i);
    };
    int i = 0;
    for (; i + width <= len; i += width)
        order(all, i);
    for (; i < len; i++)
        order(CappedTag<float, 1>(), i);
}

double mean_below(const float* powers, float limit, int len)
{
    constexpr int block = 256 * width; // bounds the rounding error of a sum in floats
    double total = 0;
    int count = 0, i = 0;
    while (i + width <= len) {
        lanes totals = Zero(all);
        for (const int end = i + std::min(block, len - i); i + width <= end; i += width) {
            const lanes x = LoadU(all, powers + i);
            const auto is_below = x <= Set(all, limit);
            totals = totals + IfThenElseZero(is_below, x);
            count += CountTrue(all, is_below);
        }
        total += sum(all, totals);
    }
    for (; i < len; i++)
        if (powers[i] <= limit)
            total += powers[i], count++;
    return total / count;
}

int find_above(int* found, const float* powers, float limit, int len)
{
    int count = 0, i = 0;
    for (; i + width <= len; i += width) {
        std::uint8_t bits[8] = {};
        StoreMaskBits(all, LoadU(all, powers + i) > Set(all, limit), bits);
        for (unsigned above = bits[0] | bits[1] << 8; above; above &= above - 1)
            found[count++] = i + hwy::Num0BitsBelowLS1Bit_Nonzero32(above);
    }
    for (; i < len; i++)
        if (powers[i] > limit)
            found[count++] = i;
    return count;
}

template <bool ordered, typename Tag>
HWY_INLINE void screen_some(Tag tag, float* margins, const float* powers, const screen_rule& rule)
{
    const auto limit = LoadU(tag, powers) / Set(tag, rule.factor);
    Vec<Tag> totals[] = {
        Zero(tag), Zero(tag), Zero(tag), Zero(tag)}; // side by side, to hide the additions' latency
    for (int n = 0; n + 4 <= rule.n_offsets; n += 4)
        for (int j = 0; j < 4; j++) {
            const auto cell = LoadU(tag, powers + rule.offsets[n + j]);
            totals[j] = totals[j] + (ordered ? IfThenElseZero(cell >= limit, Set(tag, 1)) : cell);
        }
    const auto allowance = ordered ? Set(tag, rule.allowed + 0.5f) : limit * Set(tag, rule.allowed);
    StoreU(allowance - (totals[0] + totals[1] + totals[2] + totals[3]), tag, margins);
}

template <bool ordered>
void screen_all(float* margins, const float* powers, const screen_rule& rule, int len)
{
    if (len < width)
        for (int i = 0; i < len; i++)
            screen_some<ordered>(CappedTag<float, 1>(), margins + i, powers + i, rule);
    else
        for (int i = 0; i < len; i += width) {
            const int at = std::min(i, len - width); // the last vector overlaps the one before
            screen_some<ordered>(all, margins + at, powers + at, rule);
        }
}

void screen_cells(float* margins, const float* powers, const screen_rule& rule, int len)
{
    (rule.ordered ? screen_all<true> : screen_all<false>)(margins, powers, rule, len);
}

} // namespace gr::jrc::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jrc::kernels {

HWY_EXPORT(powers_of);
void powers_of(float* out, const cfloat* in, int len)
{
    HWY_DYNAMIC_DISPATCH(powers_of)(out, in, len);
}

HWY_EXPORT(tally_powers);
power_tally tally_powers(float* sums, const cfloat* in, int len)
{
    return HWY_DYNAMIC_DISPATCH(tally_powers)(sums, in, len);
}

HWY_EXPORT(order_pairs);
void order_pairs(float* low, float* high, int len)
{
    HWY_DYNAMIC_DISPATCH(order_pairs)(low, high, len);
}

HWY_EXPORT(mean_below);
double mean_below(const float* powers, float limit, int len)
{
    return HWY_DYNAMIC_DISPATCH(mean_below)(powers, limit, len);
}

HWY_EXPORT(find_above);
int find_above(int* found, const float* powers, float limit, int len)
{
    return HWY_DYNAMIC_DISPATCH(find_above)(found, powers, limit, len);
}

HWY_EXPORT(screen_cells);
void screen_cells(float* margins, const float* powers, const screen_rule& rule, int len)
{
    HWY_DYNAMIC_DISPATCH(screen_cells)(margins, powers, rule, len);
}

} // namespace gr::jrc::kernels
#endif
