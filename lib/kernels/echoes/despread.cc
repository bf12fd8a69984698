// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/reference.h"

#include <algorithm>

namespace gr::jrc::kernels {

void reference::despread(const cube& y,
                         const double* delays,
                         const cfloat* weights,
                         const cfloat* taper,
                         cfloat* out) const
{
    fft transform(d_fft_len);
    std::fill_n(out, d_fft_len, cfloat{});
    for (int m = 0; m < y.n_symbols; m++) {
        read_ahead(m);
        y.read_ahead(m);
        const cfloat* echo = transform.inverse_as(delayed(m, delays[m], taper));
        add_matched(out, y.row(0, m), echo, std::conj(weights[m]), d_fft_len);
    }
}

} // namespace gr::jrc::kernels
