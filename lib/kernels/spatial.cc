// SPDX-License-Identifier: GPL-3.0-or-later
#include "spatial.h"

#include <algorithm>

namespace gr::jrc::kernels {

void covariance(const cube& y, cdouble* out)
{
    const int n = y.n_channels;
    std::fill_n(out, n * n, cdouble{});
    for (int m = 0; m < y.n_symbols; m++)
        for (int i = 0; i < n; i++)
            for (int j = 0; j <= i; j++)
                out[i * n + j] += precise_inner(y.row(i, m), y.row(j, m), y.len);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < i; j++)
            out[j * n + i] = std::conj(out[i * n + j]);
}

void energy(const cube& y, double* out)
{
    for (int i = 0; i < y.n_channels; i++) {
        out[i] = 0;
        for (int m = 0; m < y.n_symbols; m++)
            out[i] += precise_inner(y.row(i, m), y.row(i, m), y.len).real();
    }
}

void mix(const cube& y, const cfloat* weights, int n_out, cfloat* out)
{
    for (int m = 0; m < y.n_symbols; m++)
        for (int i = 0; i < n_out; i++) {
            cfloat* row = out + y.offset(i, m);
            const cfloat* weight = weights + i * y.n_channels;
            scale(row, y.row(0, m), weight[0], y.len);
            for (int j = 1; j < y.n_channels; j++)
                add_scaled(row, y.row(j, m), weight[j], y.len);
        }
}

void filter_channels(const cube& y, const cfloat* taps, int n_taps, cfloat* out)
{
    constexpr int block = 2048; // stays in cache through all taps
    const int len = y.len - n_taps + 1;
    for (int i = 0; i < y.n_channels; i++, taps += n_taps, out += len)
        for (int start = 0; start < len; start += block) {
            const int count = std::min(block, len - start);
            std::fill_n(out + start, count, cfloat{});
            for (int k = 0; k < n_taps; k++)
                add_scaled(out + start, y.row(i, 0) + start + n_taps - 1 - k, taps[k], count);
        }
}

} // namespace gr::jrc::kernels
