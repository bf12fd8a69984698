// SPDX-License-Identifier: GPL-3.0-or-later
#include "synchronisation.h"
#include "frame_format.h"
#include "kernels/fft.h"

#include <algorithm>
#include <limits>

namespace gr::jrc::link {

using namespace kernels;

void repetition(const gr_complex* samples, int count, int lag, int length, double* out)
{
    // A stretch's sum is the difference of two running totals.
    const int n_pairs = count - lag;
    scratch<cdouble> products(n_pairs + 1);
    scratch<double> energies(n_pairs + 1);
    cdouble product = products[0] = 0;
    double energy = energies[0] = 0;
    for (int i = 0; i < n_pairs; i++) {
        const cdouble early = samples[i], late = samples[i + lag];
        products[i + 1] = product += late * std::conj(early);
        energies[i + 1] = energy += (std::norm(early) + std::norm(late)) / 2;
    }
    const double rounding = 1e-12 * energy + std::numeric_limits<double>::min();
    for (int i = 0; i + length <= n_pairs; i++)
        out[i] = std::sqrt(std::norm(products[i + length] - products[i])) /
                 (energies[i + length] - energies[i] + rounding);
}

void demodulate(const gr_complex* samples,
                const waveform& wave,
                const std::vector<int>& carriers,
                double cfo,
                gr_complex* cells)
{
    const int len = wave.fft_len;
    const auto window = [&](int m) { return samples + wave.symbol_start(m) + wave.prefix(m); };
    const cdouble preamble =
        precise_inner(window(0), window(0), len) + precise_inner(window(1), window(1), len);
    const float level = std::sqrt(preamble.real() / (2 * len)), rms = level > 0 ? level : 1;
    const float gain = 1 / rms;
    const float limit = 100 * rms; // a wild sample must not overflow single precision

    const std::vector<int> ends = run_ends(carriers);
    fft transform(len);
    buffer limited(len), rotation(len);
    turn(rotation.data(), nullptr, 0, -cfo / len, len);
    for (int m = 0; m < wave.n_symbols; m++, cells += carriers.size()) {
        const auto* parts = reinterpret_cast<const float*>(window(m));
        std::transform(parts,
                       parts + 2 * len,
                       reinterpret_cast<float*>(limited.data()),
                       [=](float x) { return std::min(std::max(x, -limit), limit) * gain; });
        const cfloat* bins = transform.forward(product(limited.data(), rotation.data()));
        const cfloat back(turns(-cfo * (window(m) - window(0)) / len) / std::sqrt(len));
        int first = 0;
        for (const int end : ends) {
            scale(cells + first, bins + wrapped(carriers[first], len), back, end - first);
            first = end;
        }
    }
}

} // namespace gr::jrc::link
