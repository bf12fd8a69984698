// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"
#include "random.h"

#include <gnuradio/jrc/model.h>
#include <gnuradio/types.h>

#include <vector>

namespace gr::jrc {

/*!
 * The impairments of one emulated radio, drawn once from a seed. Levels count in noise amplitudes.
 *
 * Several transmitters each have errors of their own, as large as the receivers'. Those of a single
 * one would be common to all antennas, and are left out.
 */
class front_end
{
public:
    front_end(
        const waveform& wave, int n_streams, int n_rx, const impairments& radio, std::int64_t seed);

    //! The error in a transmitter's gain and phase.
    gr_complex tx_gain(int stream) const { return d_tx_gains[stream]; }

    //! The frequency response of a TX and RX pair in FFT order, or null where all pairs' are flat.
    const gr_complex* response(int stream, int antenna) const
    {
        return row(d_responses, stream, antenna);
    }

    //! A pair's leakage and clutter as one frequency response, with its tx_gain(); null without
    //! both.
    const gr_complex* static_response(int stream, int antenna) const
    {
        return row(d_static, stream, antenna);
    }

    std::optional<double> backoff_db() const { return d_radio.backoff_db; }

    //! Pass one symbol, at `offset` in each antenna's stream, through the receivers.
    void receive(const gr_vector_void_star& streams, int offset, int len, double noise_rms);

private:
    struct receiver {
        gr_complex gain, image, dc;
    };

    const gr_complex* row(const std::vector<kernels::buffer>& rows, int stream, int antenna) const
    {
        return rows.empty() ? nullptr : rows[stream * d_receivers.size() + antenna].data();
    }
    gr_complex draw_gain();
    gr_complex draw_phasor(std::optional<double> level_db);
    kernels::buffer draw_response();
    void draw_pair_responses();
    kernels::buffer draw_static(int stream, int antenna);
    void advance_oscillator(int len);
    void quantise(const gr_vector_void_star& streams, int offset, int len);

    const waveform d_wave;
    const impairments d_radio;
    gr::xoroshiro128p_prng d_random, d_oscillator_random;
    std::vector<receiver> d_receivers;
    std::vector<gr_complex> d_tx_gains;
    std::vector<kernels::buffer> d_responses, d_static; // [stream][antenna]
    kernels::buffer d_oscillator;
    double d_phase, d_strongest_power = 0;
};

} // namespace gr::jrc
