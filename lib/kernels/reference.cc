// SPDX-License-Identifier: GPL-3.0-or-later
#include "reference.h"
#include "kernels/capture/energy.h"
#include "kernels/simd/power_loops.h"

#include <volk/volk.h>

#include <algorithm>
#include <numeric>

namespace gr::jrc::kernels {

reference::reference(const cube& tx, int first_delay)
    : d_fft_len(tx.len), d_n_symbols(tx.n_symbols), d_first_delay(first_delay),
      d_levels(tx.n_symbols), d_spectra(std::make_shared<scratch<cfloat>>(tx.offset(1, 0))),
      d_carrier_power(tx.len)
{
    const int len = d_fft_len;
    std::vector<double> energies(tx.n_symbols);
    energy({tx.data, tx.n_symbols, 1, len}, energies.data());
    const double total = std::accumulate(energies.begin(), energies.end(), 0.0);
    d_tx_rms = std::sqrt(total / tx.offset(1, 0));

    fft transform(len);
    buffer lead(len);
    delay_spectrum(lead.data(), nullptr, first_delay, len);
    scale(lead.data(), lead.data(), 1.0f / len, len);
    std::vector<float> sums(len);
    for (int m = 0; m < tx.n_symbols; m++) {
        read_ahead(m);
        cfloat *samples = transform.input(), *carriers = *d_spectra + tx.offset(0, m), squares;
        scale(samples, tx.row(0, m), total > 0 ? 1 / d_tx_rms : 0, len);
        volk_32fc_x2_dot_prod_32fc(&squares, samples, samples, len);
        d_impropriety += cdouble(squares) / double(tx.offset(1, 0));
        transform.forward_as({{samples}, carriers, 0, lead.data()});

        levels& own = d_levels[m];
        own.mean = total > 0 ? energies[m] / total * tx.n_symbols / len : 0;
        const power_tally tally = tally_powers(sums.data(), carriers, len);
        own.weakest = tally.weakest;
        own.strongest = tally.strongest;
        const double power = double(own.mean) * len;
        d_carriers_filled.push_back(tally.sum_of_squares > 0 ? power * power / tally.sum_of_squares
                                                             : 0);
    }
    for (int k = 0; k < len; k++)
        d_carrier_power[k] = double(sums[k]) * len / tx.n_symbols;
}

std::vector<double> reference::symbol_power() const
{
    std::vector<double> powers;
    for (const auto& own : d_levels)
        powers.push_back(double(own.mean) * d_fft_len);
    return powers;
}

double reference::self_ambiguity(int max_delay) const
{
    buffer sum(d_fft_len);
    for (int m = 0; m < d_n_symbols; m++) {
        add(sum.data(), conjugate_product(spectrum(m) + 1, spectrum(m)), d_fft_len - 1);
        sum.back() += spectrum(m)[0] * std::conj(spectrum(m)[d_fft_len - 1]);
    }
    fft transform(d_fft_len);
    const cfloat* correlation = transform.inverse({sum.data()});
    float highest = std::norm(correlation[0]);
    for (int delay = 1; delay <= std::min(max_delay, d_fft_len - 1); delay++)
        highest = std::max(
            {highest, std::norm(correlation[delay]), std::norm(correlation[d_fft_len - delay])});
    return std::sqrt(highest) / d_n_symbols;
}

cyclic_spectrum::cyclic_spectrum(int len, int largest_cfo)
    : d_len(len), d_margin(std::min(len, (largest_cfo + 7) / 8 * 8)), d_values(len + 2 * d_margin)
{
}

void cyclic_spectrum::repeat()
{
    std::copy_n(carriers(), d_margin, carriers() + d_len);
    std::copy_n(carriers() + d_len - d_margin, d_margin, carriers() - d_margin);
}

} // namespace gr::jrc::kernels
