// SPDX-License-Identifier: GPL-3.0-or-later
// Highway includes this once for each instruction set, and toggles the guard in between.
#if defined(JRC_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef JRC_LANES_INL_H
#undef JRC_LANES_INL_H
#else
#define JRC_LANES_INL_H
#endif

#include <hwy/cache_control.h>
#include <hwy/highway.h>

#include <utility>

// A lambda does not inherit the instruction set of the function around it.
#define JRC_LAMBDA HWY_ATTR __attribute__((always_inline))

// Complex samples in Highway's vectors.
HWY_BEFORE_NAMESPACE();
namespace gr::jrc::kernels::HWY_NAMESPACE {

using namespace hwy::HWY_NAMESPACE;

constexpr ScalableTag<float> all;
constexpr ScalableTag<std::int32_t> all_integers;
constexpr ScalableTag<std::uint32_t> all_words;
constexpr CappedTag<float, 2> one_sample;
using lanes = Vec<decltype(all)>;
using integers = Vec<decltype(all_integers)>;
using words = Vec<decltype(all_words)>;

constexpr int width = MaxLanes(all);
constexpr int per_vector = width / 2; //!< complex samples, as they lie in memory

template <typename Tag>
HWY_INLINE Vec<Tag> load(Tag tag, const cfloat* from)
{
    return LoadU(tag, reinterpret_cast<const float*>(from));
}

template <typename Vector>
HWY_INLINE void store(cfloat* to, Vector samples)
{
    StoreU(samples, DFromV<Vector>(), reinterpret_cast<float*>(to));
}

//! Call body(tag, index) for each vector of `len` samples, and then for each sample that is left.
template <typename Body>
HWY_INLINE void for_each_sample(int len, Body body)
{
    int index = 0;
    for (; index + per_vector <= len; index += per_vector)
        body(all, index);
    for (; index < len; index++)
        body(one_sample, index);
}

template <typename Body, int... index>
HWY_INLINE void unrolled(Body body, std::integer_sequence<int, index...>)
{
    (body(std::integral_constant<int, index>()), ...);
}

//! Call body(index) with compile-time indices, so that small arrays stay in registers.
template <int count, typename Body>
HWY_INLINE void unrolled(Body body)
{
    unrolled(body, std::make_integer_sequence<int, count>());
}

template <typename Tag>
HWY_INLINE TFromD<Tag> sum(Tag tag, Vec<Tag> values)
{
    return GetLane(SumOfLanes(tag, values));
}

template <typename Vector>
HWY_INLINE Vector times_j(Vector z)
{
    const DFromV<Vector> tag;
    return Xor(Reverse2(tag, z), OddEven(Zero(tag), SignBit(tag)));
}

template <typename Vector>
HWY_INLINE Vector times(Vector a, Vector b)
{
    return MulAdd(times_j(a), DupOdd(b), a * DupEven(b));
}

template <typename Vector>
HWY_INLINE Vector times_conjugate(Vector a, Vector b)
{
    return NegMulAdd(times_j(a), DupOdd(b), a * DupEven(b));
}

//! `width` complex samples, with their parts apart.
struct planes {
    lanes real, imag;
};

HWY_INLINE planes split(const cfloat* samples)
{
    const lanes low = load(all, samples), high = load(all, samples + per_vector);
    return {ConcatEven(all, high, low), ConcatOdd(all, high, low)};
}

HWY_INLINE void interleave(cfloat* out, planes z)
{
    StoreInterleaved2(z.real, z.imag, all, reinterpret_cast<float*>(out));
}

} // namespace gr::jrc::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
