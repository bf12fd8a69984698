// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include "kernels/simd/copy_loops.h"

#include <unistd.h>
#include <volk/volk.h>

// Stored samples into one buffer a channel.
namespace gr::jrc::bindings {
namespace {

using buffers = std::vector<py::array_t<cfloat, py::array::c_style>>;

constexpr int chunk_bytes = 128 << 10; // stays in cache from the file to the buffers

std::vector<cfloat*> starts_of(buffers& out)
{
    check(!out.empty(), "there must be a buffer for each channel");
    std::vector<cfloat*> starts;
    for (auto& buffer : out) {
        check(buffer.size() == out[0].size(), "the buffers must be equally long");
        starts.push_back(buffer.mutable_data());
    }
    return starts;
}

void split_channels(const samples& y, buffers out)
{
    const auto starts = starts_of(out);
    const int len = out[0].size();
    check(y.ndim() == 2 && y.shape(0) == len && y.shape(1) == py::ssize_t(out.size()),
          "samples must be [sample, channel], as many as the buffers hold");
    const without_interpreter unlocked;
    kernels::deinterleave(starts.data(), y.data(), starts.size(), len);
}

/*!
 * Fills the buffers with windows of that many samples, each after `skipped` others. False unless
 * all could be read. With `shorts`, I and Q are 16-bit integers, and else floats.
 */
bool read_interleaved(
    int descriptor, std::int64_t offset, bool shorts, buffers out, int window, int skipped)
{
    auto starts = starts_of(out);
    const int len = out[0].size(), n = starts.size();
    check(window > 0 && len % window == 0 && skipped >= 0, "the buffers must hold whole windows");
    const int chunk = std::max<int>(64, chunk_bytes / sizeof(cfloat) / n);
    const std::int64_t row_bytes = n * (shorts ? 4 : 8);
    const without_interpreter unlocked;
    const scratch<cfloat> values(chunk * n);
    const scratch<std::int16_t> integers(shorts ? 2 * chunk * n : 1);
    for (int done = 0, count; done < len; done += count) {
        count = std::min(chunk, window - done % window);
        offset += done % window == 0 ? skipped * row_bytes : 0;
        cfloat* into = n == 1 ? starts[0] : values;
        if (pread(descriptor,
                  shorts ? static_cast<void*>(integers) : into,
                  count * row_bytes,
                  offset) != count * row_bytes)
            return false;
        offset += count * row_bytes;
        if (shorts)
            volk_16i_s32f_convert_32f(
                reinterpret_cast<float*>(into), integers, 32768, 2 * count * n);
        if (n > 1)
            kernels::deinterleave(starts.data(), values, n, count);
        for (auto& start : starts)
            start += count;
    }
    return true;
}

} // namespace

void bind_samples(py::module& module)
{
    module.def("deinterleave", &split_channels, "samples"_a, "out"_a.noconvert());
    module.def("read_interleaved",
               &read_interleaved,
               "descriptor"_a,
               "offset"_a,
               "shorts"_a,
               "out"_a.noconvert(),
               "window"_a,
               "skipped"_a);
    module.def("recycled", &recycled<cfloat>);
}

} // namespace gr::jrc::bindings
