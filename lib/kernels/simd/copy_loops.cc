// SPDX-License-Identifier: GPL-3.0-or-later
#include "copy_loops.h"
#include "targets.h"

#define HWY_TARGET_INCLUDE "kernels/simd/copy_loops.cc"
#include <hwy/foreach_target.h>

#include "lanes-inl.h"

// A frame is larger than a core's cache, and another core reads it next. Writing it past the caches
// saves fetching each line first, and handing it over afterwards.
HWY_BEFORE_NAMESPACE();
namespace gr::jrc::kernels::HWY_NAMESPACE {

constexpr int ahead = 512; // samples; the processor's own prefetch stops at each page

//! How many samples lie before the next aligned one; `len` if none is aligned.
HWY_INLINE int unaligned(const cfloat* first, int len)
{
    const int n_bytes = -reinterpret_cast<std::uintptr_t>(first) % sizeof(lanes);
    return n_bytes % 8 == 0 && n_bytes / 8 < len ? n_bytes / 8 : len;
}

HWY_INLINE void stream(cfloat* aligned, lanes samples)
{
    Stream(samples, all, reinterpret_cast<float*>(aligned));
}

float copy_past_caches(cfloat* out, const cfloat* in, int len)
{
    auto few = Zero(one_sample);
    lanes many = Zero(all);
    const auto copy_one = [&](int i) JRC_LAMBDA {
        const auto x = load(one_sample, in + i);
        few = MulAdd(x, x, few);
        store(out + i, x);
    };
    int i = 0;
    for (const int head = unaligned(out, len); i < head; i++)
        copy_one(i);
    for (; i + per_vector <= len; i += per_vector) {
        const lanes x = load(all, in + i);
        many = MulAdd(x, x, many);
        stream(out + i, x);
    }
    for (; i < len; i++)
        copy_one(i);
    hwy::FlushStream();
    return sum(one_sample, few) + sum(all, many);
}

// Splitting a sequence into its even and odd samples, log2(group) times, sorts it by channel. A
// group is all the channels, or as many of them as a vector holds.
template <int group>
int deinterleave_vectors(
    cfloat* const* out, const cfloat* in, int n_channels, int first, int len, bool streams)
{
    const ScalableTag<std::uint64_t> whole; // a sample in each lane
    const std::ptrdiff_t pitch = group == per_vector ? n_channels : per_vector;
    int i = first;
    for (; i + per_vector <= len; i += per_vector)
        for (int channel = 0; channel < n_channels; channel += group) {
            lanes x[group], next[group];
            for (int n = 0; n < group; n++) {
                const cfloat* from = in + std::ptrdiff_t{i} * n_channels + channel + n * pitch;
                x[n] = load(all, from);
                hwy::Prefetch(from + ahead + per_vector * n_channels);
            }
            for (int sorted = 1; sorted < group; sorted *= 2) {
                for (int n = 0; n < group / 2; n++) {
                    const auto low = BitCast(whole, x[2 * n]), high = BitCast(whole, x[2 * n + 1]);
                    next[n] = BitCast(all, ConcatEven(whole, high, low));
                    next[n + group / 2] = BitCast(all, ConcatOdd(whole, high, low));
                }
                for (int n = 0; n < group; n++)
                    x[n] = next[n];
            }
            for (int n = 0; n < group; n++)
                streams ? stream(out[channel + n] + i, x[n]) : store(out[channel + n] + i, x[n]);
        }
    hwy::FlushStream();
    return i;
}

void deinterleave(cfloat* const* out, const cfloat* in, int n_channels, int len)
{
    // Any other number of channels goes in strips that stay in cache.
    const auto one_by_one = [=](int first, int end) {
        for (int strip = first; strip < end; strip += 64)
            for (int n = 0; n < n_channels; n++)
                for (std::ptrdiff_t i = strip; i < end && i < strip + 64; i++)
                    out[n][i] = in[i * n_channels + n];
    };
    const int head = unaligned(out[0], len);
    bool streams = head < len;
    for (int n = 1; n < n_channels; n++)
        streams &= unaligned(out[n], len) == head;
    const int first = streams ? head : 0;
    one_by_one(0, first);
    const auto in_groups = n_channels % per_vector == 0 ? deinterleave_vectors<per_vector>
                           : n_channels == 1            ? deinterleave_vectors<1>
                           : n_channels == 2            ? deinterleave_vectors<2>
                           : n_channels == 4            ? deinterleave_vectors<4>
                                                        : nullptr;
    one_by_one(in_groups ? in_groups(out, in, n_channels, first, len, streams) : first, len);
}

} // namespace gr::jrc::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jrc::kernels {

HWY_EXPORT(copy_past_caches);
float copy_past_caches(cfloat* out, const cfloat* in, int len)
{
    return HWY_DYNAMIC_DISPATCH(copy_past_caches)(out, in, len);
}

HWY_EXPORT(deinterleave);
void deinterleave(cfloat* const* out, const cfloat* in, int n_channels, int len)
{
    HWY_DYNAMIC_DISPATCH(deinterleave)(out, in, n_channels, len);
}

} // namespace gr::jrc::kernels
#endif
