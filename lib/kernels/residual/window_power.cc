// SPDX-License-Identifier: GPL-3.0-or-later
#include "window_power.h"
#include "kernels/fft.h"
#include "kernels/simd/power_loops.h"

#include <algorithm>

namespace gr::jrc::kernels {
namespace {

constexpr int reach = 2;

//! Batcher's merge exchange. Its comparisons do not depend on the values, so they vectorise.
void sort_columns(float* values, int n_rows, std::ptrdiff_t len)
{
    for (int run = 1; run < n_rows; run *= 2)
        for (int gap = run; gap >= 1; gap /= 2)
            for (int row = 0; row + gap < n_rows; row++) {
                const bool is_first = (row + 2 * gap - gap % run) / gap % 2 == 0;
                if (!is_first || row / (2 * run) != (row + gap) / (2 * run))
                    continue;
                order_pairs(values + row * len, values + (row + gap) * len, len);
            }
}

} // namespace

void window_power(const cube& y,
                  bool transformed,
                  const std::vector<int>& symbols,
                  int step,
                  float factor,
                  float* out)
{
    const std::ptrdiff_t len = y.len, count = symbols.size();
    const scratch<float> smooth(count * len), padded_powers(len + 2 * reach);
    float* const powers = padded_powers + reach;
    fft transform(len);
    std::fill_n(out, len, 0.0f);
    for (int n = 0; n < count; n++) {
        std::fill_n(powers, len, 0.0f);
        for (int i = 0; i < y.n_channels; i += step) {
            cfloat* window = transform.input();
            scale(window, y.row(i, symbols[n]), transformed ? factor / len : factor, len);
            tally_powers(powers, transformed ? transform.inverse({window}) : window, len);
        }
        std::reverse_copy(powers, powers + reach, powers - reach);
        std::reverse_copy(powers + len - reach, powers + len, powers + len);
        float* own = smooth + n * len;
        for (int i = 0; i < len; i++) {
            float sum = 0;
            for (int near = -reach; near <= reach; near++)
                sum += powers[i + near];
            own[i] = sum * (1.0f / (2 * reach + 1));
            out[i] += own[i] * (1.0f / count);
        }
    }
    sort_columns(smooth, count, len);
    std::copy_n(smooth + count / 2 * len, len, out + len);
}

} // namespace gr::jrc::kernels
