// SPDX-License-Identifier: GPL-3.0-or-later
#include "filter_channels.h"

namespace gr::jrc::kernels {

void filter_channels(const cube& y, const cfloat* taps, int n_taps, cfloat* out)
{
    const int len = y.len - n_taps + 1;
    for (int i = 0; i < y.n_channels; i++, taps += n_taps, out += len)
        mix({out}, {nullptr}, taps, {y.row(i, 0) + n_taps - 1, n_taps, -1}, len);
}

} // namespace gr::jrc::kernels
