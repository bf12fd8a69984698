// SPDX-License-Identifier: GPL-3.0-or-later
#include "tapered_power.h"
#include "kernels/simd/power_loops.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::jrc::kernels {

void tapered_power(const cube& maps, const cfloat* whitener, int step, float* out)
{
    const int n = maps.n_channels;
    const std::ptrdiff_t pitch = padded(maps.len);
    const scratch<cfloat> tapered(n * pitch), whitened(n * pitch);
    const scratch<float> powers(maps.len);
    const cfloat hann[] = {0.5, 1, 0.5};
    for (int row = 0; row < maps.n_symbols; row++, out += maps.len) {
        const int above = step && row >= step, below = step && row + step < maps.n_symbols;
        for (int i = 0; i < n; i++) {
            const rows near{
                maps.row(i, row - above * step), above + 1 + below, long{step} * maps.len};
            mix({tapered + i * pitch}, {nullptr}, hann + 1 - above, near, maps.len);
        }
        mix({whitened, n, pitch}, {nullptr}, whitener, {tapered, n, pitch}, maps.len);
        std::fill_n(out, maps.len, 0);
        for (int i = 0; i < n; i++) {
            powers_of(powers, whitened + i * pitch, maps.len);
            volk_32f_x2_add_32f(out, out, powers, maps.len);
        }
    }
}

} // namespace gr::jrc::kernels
