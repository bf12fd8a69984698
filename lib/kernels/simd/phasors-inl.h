// SPDX-License-Identifier: GPL-3.0-or-later
// Highway includes this once for each instruction set, and toggles the guard in between.
#if defined(JRC_PHASORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef JRC_PHASORS_INL_H
#undef JRC_PHASORS_INL_H
#else
#define JRC_PHASORS_INL_H
#endif

#include "lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jrc::kernels::HWY_NAMESPACE {

//! exp(j 2 pi phases / 2^32), to the rounding of a float.
HWY_INLINE planes phasors(words phases)
{
    // Within a quarter turn of zero, where a short series is enough.
    const lanes shifted = BitCast(all, phases + Set(all_words, 1u << 30));
    const lanes sign = And(shifted, SignBit(all));
    const integers near = BitCast(all_integers, Xor(shifted, sign)) - Set(all_integers, 1 << 30);
    const lanes x = ConvertTo(all, near) * Set(all, M_PI * 0x1p-31), square = x * x;
    lanes cos = Zero(all), sinc = Zero(all);
    unrolled<7>([&](auto step) JRC_LAMBDA {
        constexpr float factorials[] = {1, 2, 24, 720, 40320, 3628800, 479001600};
        constexpr int n = 6 - step;
        cos = NegMulAdd(square, cos, Set(all, 1 / factorials[n]));
        sinc = NegMulAdd(square, sinc, Set(all, 1 / (factorials[n] * (2 * n + 1))));
    });
    return {Xor(cos, sign), Xor(sinc * x, sign)};
}

//! A phase in 64-bit fixed point, whose overflow drops the whole turns and so loses no precision.
HWY_INLINE std::uint64_t fixed_point(double turns)
{
    const double fraction = turns - __builtin_floor(turns);
    return fraction < 1 ? std::uint64_t(std::int64_t(fraction * 0x1p62)) << 2 : 0;
}

//! first + step lane
HWY_INLINE integers places(int first, int step)
{
    return Set(all_integers, first) + Iota(all_integers, 0) * Set(all_integers, step);
}

//! exp(j 2 pi (start + place step)) for each place
HWY_INLINE planes ramp(std::uint64_t start, std::uint64_t step, integers places)
{
    // The product's top 32 bits, to within two counts: places are small.
    const lanes low = ConvertTo(all, places) * Set(all, (step & 0xffffffff) * 0x1p-32);
    const words high =
        BitCast(all_words, places) * Set(all_words, step >> 32) + Set(all_words, start >> 32);
    return phasors(high + BitCast(all_words, ConvertTo(all_integers, low)));
}

} // namespace gr::jrc::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
