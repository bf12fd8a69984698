// SPDX-License-Identifier: GPL-3.0-or-later
#include "filter_channels.h"
#include "kernels/fft.h"

#include <algorithm>

namespace gr::jrc::kernels {

// By overlap-save, in blocks that are long enough to waste little and that stay in cache.
void filter_channels(const cube& y, const cfloat* taps, int n_taps, cfloat* out)
{
    int block = 512;
    while (block < 4 * n_taps)
        block *= 2;
    const int len = y.len - n_taps + 1, step = (block - n_taps + 1) / 8 * 8;
    fft transform(block);
    const scratch<cfloat> response(block);
    const auto padded_spectrum = [&](const cfloat* values, int count) {
        std::fill(std::copy_n(values, count, transform.input()), transform.input() + block, 0);
        return transform.forward({transform.input()});
    };
    for (int i = 0; i < y.n_channels; i++, taps += n_taps, out += len) {
        scale(response, padded_spectrum(taps, n_taps), 1.0f / block, block);
        for (int first = 0; first < len; first += step) {
            read_ahead({y.row(i, 0), len / step, step}, first / step);
            read_ahead({out, len / step, step}, first / step);
            const cfloat* in = y.row(i, 0) + first;
            const cfloat* spectrum = first + block <= y.len ? transform.forward({in})
                                                            : padded_spectrum(in, y.len - first);
            const cfloat* filtered = transform.inverse(product(spectrum, response));
            assign(out + first, {filtered + n_taps - 1}, std::min(step, len - first));
        }
    }
}

} // namespace gr::jrc::kernels
