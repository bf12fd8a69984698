// SPDX-License-Identifier: GPL-3.0-or-later
#include "delayed_inner_products.h"
#include "kernels/beamforming/covariance.h"

#include <algorithm>

namespace gr::jrc::kernels {

void delayed_inner_products(rows spectra, const double* delays, int len, cdouble* out)
{
    const int n = spectra.count, pitch = padded(len);
    buffer delayed(std::size_t(n) * pitch);
    for (int i = 0; i < n; i++)
        delay_spectrum(
            &delayed[std::size_t(i) * pitch], spectra.first + i * spectra.pitch, delays[i], len);
    std::fill_n(out, n * n, cdouble{});
    add_inner_products(out, {delayed.data(), n, pitch}, {delayed.data(), n, pitch}, len, true);
    mirror_lower(out, n);
}

} // namespace gr::jrc::kernels
