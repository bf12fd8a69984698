// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/fft.h"

#include <cstdint>
#include <map>
#include <optional>
#include <tuple>
#include <vector>

namespace gr::jrc::kernels {

/*!
 * A delay line that returns a CP-OFDM signal between its samples.
 *
 * No filter can delay a signal that fills the whole band by a fraction of a sample. But each
 * symbol is a finite sum of tones, so its spectrum gives its Taylor series about every quarter of a
 * sample, and those give its value at any instant. All echoes of a symbol share the series, so one
 * more echo costs no FFT.
 */
class symbol_history
{
public:
    symbol_history(int fft_len, int max_delay);

    //! Append fft_len + cp_len samples, through an amplifier that saturates this far over their
    //! mean power.
    void push(const cfloat* samples, int cp_len, std::optional<double> backoff_db);

    //! Forget the symbols so far, as after a long pause, but not their mean power.
    void clear() { d_first_kept = d_pushed; }

    //! out[i] = s(i (1 + stretch) - delay), counted in samples from the newest symbol's start.
    //! A response, in FFT order, filters each symbol cyclically. It is known by its address, so it
    //! must not change from one symbol to the next.
    void read(double delay, double stretch, const cfloat* response, cfloat* out);

    //! Mean powers so far, of an occupied subcarrier and of a sample; 1 until there is a signal.
    double carrier_power() const { return d_carriers ? d_energy / d_carriers : 1; }
    double sample_power() const { return d_carriers ? d_energy / d_samples : 1; }

private:
    struct symbol {
        int cp_len;
        buffer spectrum;
        buffer prefix_error; // what a windowed prefix differs by; empty for a true cyclic one
    };

    //! The Taylor coefficients that were needed so far, [order][sample of the FFT window].
    struct series {
        buffer next_spectrum;
        scratch<cfloat> rows;
        int n_rows = 0;
        bool in_use = true;
    };

    void transform(buffer& spectrum);
    void compress(double saturation_power);
    void measure_level(const buffer& spectrum);
    const cfloat*
    coefficients(std::int64_t number, const cfloat* response, int quarter, int n_rows);
    void evaluate(std::int64_t number,
                  double first,
                  double stretch,
                  const cfloat* response,
                  cfloat* out,
                  int count);

    const int d_fft_len, d_pitch;
    std::vector<symbol> d_ring;
    std::int64_t d_pushed = 0, d_first_kept = 0;
    std::map<std::tuple<std::int64_t, const cfloat*, int>, series> d_series;
    buffer d_clean, d_derivative;
    fft d_transform;
    double d_energy = 0;
    std::int64_t d_carriers = 0, d_samples = 0;
};

} // namespace gr::jrc::kernels
