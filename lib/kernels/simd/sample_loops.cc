// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/vector_ops.h"
#include "targets.h"

#include <algorithm>

#define HWY_TARGET_INCLUDE "kernels/simd/sample_loops.cc"
#include <hwy/foreach_target.h>

#include "phasors-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::jrc::kernels::HWY_NAMESPACE {

//! Call loop(read), where read(tag, index) gives the operand's samples.
template <typename Loop>
HWY_INLINE void with_reader(operand in, Loop loop)
{
    if (!in.factors)
        loop([=](auto tag, int i) JRC_LAMBDA { return load(tag, in.values + i); });
    else if (in.conjugate)
        loop([=](auto tag, int i) JRC_LAMBDA {
            return times_conjugate(load(tag, in.values + i), load(tag, in.factors + i));
        });
    else
        loop([=](auto tag, int i)
                 JRC_LAMBDA { return times(load(tag, in.values + i), load(tag, in.factors + i)); });
}

//! out = combine(tag, index, the operand's samples)
template <typename Combine>
HWY_INLINE void apply(cfloat* out, operand in, int len, Combine combine)
{
    with_reader(in, [=](auto read) JRC_LAMBDA {
        for_each_sample(len, [=](auto tag, int i) JRC_LAMBDA {
            store(out + i, combine(tag, i, read(tag, i)));
        });
    });
}

void assign(cfloat* out, operand in, int len)
{
    apply(out, in, len, [](auto, int, auto x) JRC_LAMBDA { return x; });
}

void add(cfloat* out, operand in, int len)
{
    apply(out, in, len, [=](auto tag, int i, auto x) JRC_LAMBDA { return load(tag, out + i) + x; });
}

void subtract(cfloat* out, const cfloat* from, operand in, int len)
{
    apply(
        out, in, len, [=](auto tag, int i, auto x) JRC_LAMBDA { return load(tag, from + i) - x; });
}

void add_matched(cfloat* out, const cfloat* a, const cfloat* b, cfloat weight, int len)
{
    const float real = weight.real(), imag = weight.imag();
    apply(out, {a, b, true}, len, [=](auto tag, int i, auto x) JRC_LAMBDA {
        return MulAdd(Set(tag, imag), times_j(x), MulAdd(Set(tag, real), x, load(tag, out + i)));
    });
}

constexpr int n_vectors = 4, block = n_vectors * per_vector;

/*!
 * Phasors exp(j 2 pi (start + step i)). Each is the product of two exact ones, so no error builds
 * up along the ramp.
 */
class phase_ramp
{
public:
    HWY_INLINE explicit phase_ramp(std::uint64_t step) : d_step(step)
    {
        for (int first = 0; first < block; first += width)
            interleave(d_within + first, ramp(0, step, places(first, 1)));
    }

    void turn(cfloat* out, operand in, std::uint64_t start, int first, int end) const
    {
        if (in.values)
            with_reader(in, [&](auto read) JRC_LAMBDA {
                sweep(start, first, end, [=](auto tag, int i, auto phasor) JRC_LAMBDA {
                    store(out + i, times(phasor, read(tag, i)));
                });
            });
        else
            sweep(start, first, end, [=](auto, int i, auto phasor) JRC_LAMBDA {
                store(out + i, phasor);
            });
    }

private:
    template <typename Body>
    HWY_INLINE void sweep(std::uint64_t start, int first, int end, Body body) const
    {
        lanes within[n_vectors], across[n_vectors];
        for (int v = 0; v < n_vectors; v++)
            across[v] = times_j(within[v] = load(all, d_within + v * per_vector));
        while (first < end) {
            const planes starts = ramp(start + first * d_step, d_step, places(0, block));
            HWY_ALIGN float real[width], imag[width];
            Store(starts.real, all, real);
            Store(starts.imag, all, imag);
            int lane = 0;
            for (; lane < width && first + block <= end; lane++, first += block) {
                const lanes cos = Set(all, real[lane]), sin = Set(all, imag[lane]);
                unrolled<n_vectors>([&](int v) JRC_LAMBDA {
                    body(all, first + v * per_vector, MulAdd(across[v], sin, within[v] * cos));
                });
            }
            for (int i = 0; lane < width && first < end; i++, first++) {
                const cfloat phasor = d_within[i] * cfloat(real[lane], imag[lane]);
                body(one_sample, first, load(one_sample, &phasor));
            }
        }
    }

    std::uint64_t d_step;
    cfloat d_within[block];
};

void turn(cfloat* out, const cfloat* in, double start, double step, int len)
{
    phase_ramp(fixed_point(step)).turn(out, {in}, fixed_point(start), 0, len);
}

void delay_product(cfloat* out, operand in, double delay, int len)
{
    const std::uint64_t step = fixed_point(-delay / len);
    const int n_positive = len - len / 2;
    const phase_ramp phases(step);
    phases.turn(out, in, 0, 0, n_positive);
    phases.turn(out, in, -(len * step), n_positive, len);
}

//! The index of the sample in each lane, where the first has `first`.
template <typename Tag>
HWY_INLINE Vec<Tag> indices(Tag tag, int first)
{
    return MulAdd(DupEven(Iota(tag, 0)), Set(tag, 0.5f), Set(tag, first));
}

void add_sloped(cfloat* out, const cfloat* in, float slope, float centre, int len)
{
    for_each_sample(len, [=](auto tag, int i) JRC_LAMBDA {
        const auto weights = Set(tag, slope) * (indices(tag, i) - Set(tag, centre));
        store(out + i, MulAdd(weights, load(tag, in + i), load(tag, out + i)));
    });
}

void polynomial(cfloat* out, rows coefficients, float first, float step, int len)
{
    for_each_sample(len, [=](auto tag, int i) JRC_LAMBDA {
        const auto x = MulAdd(Set(tag, step), indices(tag, i), Set(tag, first));
        auto value = Zero(tag);
        for (int k = coefficients.count - 1; k >= 0; k--)
            value = MulAdd(value, x, load(tag, coefficients.first + k * coefficients.pitch + i));
        store(out + i, value);
    });
}

//! One step of xoshiro128++ (Blackman and Vigna) in each lane.
HWY_INLINE words draw(words (&s)[4])
{
    const words drawn = RotateRight<32 - 7>(s[0] + s[3]) + s[0], shifted = ShiftLeft<9>(s[1]);
    s[2] = Xor(s[2], s[0]);
    s[3] = Xor(s[3], s[1]);
    s[1] = Xor(s[1], s[2]);
    s[0] = Xor(s[0], s[3]);
    s[2] = Xor(s[2], shifted);
    s[3] = RotateRight<32 - 11>(s[3]);
    return drawn;
}

// Box and Muller's method. Sample i comes from generator i % n_generators, whatever the width.
void gaussian(cfloat* out, const std::uint32_t* seeds, float rms, int len)
{
    for (int first = 0; first < n_generators; first += width) {
        words state[4];
        for (int n = 0; n < 4; n++)
            state[n] = LoadU(all_words, seeds + n * n_generators + first);
        for (int i = first; i < len; i += n_generators) {
            const lanes count = ConvertTo(all, BitCast(all_integers, ShiftRight<1>(draw(state))));
            const lanes uniform = (count + Set(all, 0.5f)) * Set(all, 0x1p-31f);
            const lanes size = Set(all, rms) * Sqrt(Abs(Log(all, uniform)));
            const planes phase = phasors(draw(state)), drawn{size * phase.real, size * phase.imag};
            if (i + width <= len) {
                interleave(out + i, drawn);
            } else {
                cfloat rest[width];
                interleave(rest, drawn);
                std::copy_n(rest, len - i, out + i);
            }
        }
    }
}

} // namespace gr::jrc::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jrc::kernels {

HWY_EXPORT(assign);
void assign(cfloat* out, operand in, int len)
{
    HWY_DYNAMIC_DISPATCH(assign)(out, in, len);
}

HWY_EXPORT(add);
void add(cfloat* out, operand in, int len)
{
    HWY_DYNAMIC_DISPATCH(add)(out, in, len);
}

HWY_EXPORT(subtract);
void subtract(cfloat* out, const cfloat* from, operand in, int len)
{
    HWY_DYNAMIC_DISPATCH(subtract)(out, from, in, len);
}

HWY_EXPORT(add_matched);
void add_matched(cfloat* out, const cfloat* a, const cfloat* b, cfloat weight, int len)
{
    HWY_DYNAMIC_DISPATCH(add_matched)(out, a, b, weight, len);
}

HWY_EXPORT(turn);
void turn(cfloat* out, const cfloat* in, double start, double step, int len)
{
    HWY_DYNAMIC_DISPATCH(turn)(out, in, start, step, len);
}

HWY_EXPORT(delay_product);
void delay_product(cfloat* out, operand in, double delay, int len)
{
    HWY_DYNAMIC_DISPATCH(delay_product)(out, in, delay, len);
}

HWY_EXPORT(add_sloped);
void add_sloped(cfloat* out, const cfloat* in, float slope, float centre, int len)
{
    HWY_DYNAMIC_DISPATCH(add_sloped)(out, in, slope, centre, len);
}

HWY_EXPORT(polynomial);
void polynomial(cfloat* out, rows coefficients, float first, float step, int len)
{
    HWY_DYNAMIC_DISPATCH(polynomial)(out, coefficients, first, step, len);
}

HWY_EXPORT(gaussian);
void gaussian(cfloat* out, const std::uint32_t* seeds, float rms, int len)
{
    HWY_DYNAMIC_DISPATCH(gaussian)(out, seeds, rms, len);
}

} // namespace gr::jrc::kernels
#endif
