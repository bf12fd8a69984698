// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"
#include "kernels/fft.h"

#include <algorithm>

namespace gr::jrc {
namespace {

using namespace kernels;

constexpr double ripple_min_delay = 1, ripple_max_delay = 5; // samples: cycles across the band
constexpr int n_ripples = 3;
constexpr double leakage_delay = 0.3;     // samples
constexpr double clutter_decay = 1.0 / 8; // of the prefix, to fall by 1 / e in power
constexpr double adc_headroom_db = 15;

double radians(double degrees)
{
    return degrees * M_PI / 180;
}

} // namespace

front_end::front_end(
    const waveform& wave, int n_streams, int n_rx, const impairments& radio, std::int64_t seed)
    : d_wave(wave), d_radio(radio), d_random(seeded_generator(seed, random_purpose::radio)),
      d_oscillator_random(seeded_generator(seed, random_purpose::phase_noise)),
      d_phase(radians(radio.phase_noise_deg) * gaussian(d_oscillator_random))
{
    for (int n = 0; n < n_rx; n++)
        d_receivers.push_back(
            {draw_gain(), draw_phasor(radio.iq_image_db), draw_phasor(radio.dc_offset_db)});
    for (int stream = 0; stream < n_streams; stream++)
        d_tx_gains.push_back(n_streams > 1 ? draw_gain() : 1);
    if (radio.delay_error > 0 || radio.ripple_db > 0)
        draw_pair_responses();
    for (int stream = 0; stream < n_streams && (radio.leakage_db || radio.clutter_db); stream++)
        for (int n = 0; n < n_rx; n++)
            d_static.push_back(draw_static(stream, n));
}

gr_complex front_end::draw_gain()
{
    const double gain = std::sqrt(from_db(d_radio.gain_error_db * gaussian(d_random)));
    const double phase = radians(d_radio.phase_error_deg) * gaussian(d_random);
    return gr_complex(std::polar(gain, phase));
}

gr_complex front_end::draw_phasor(std::optional<double> level_db)
{
    const cdouble phasor = turns(uniform(d_random));
    return level_db ? gr_complex(std::sqrt(from_db(*level_db)) * phasor) : 0;
}

buffer front_end::draw_response()
{
    const int len = d_wave.fft_len;
    std::vector<double> ripple(len);
    for (int r = 0; r < n_ripples; r++) {
        const double delay =
            ripple_min_delay + (ripple_max_delay - ripple_min_delay) * uniform(d_random);
        const double phase = uniform(d_random);
        for (int k = 0; k < len; k++)
            ripple[k] += turns(phase + delay * frequency_of(k, len) / len).real();
    }
    const auto [lowest, highest] = std::minmax_element(ripple.begin(), ripple.end());
    const double to_db = d_radio.ripple_db / std::max(-*lowest, *highest);
    buffer response(len);
    delay_spectrum(response.data(), nullptr, d_radio.delay_error * gaussian(d_random), len);
    for (int k = 0; k < len; k++)
        response[k] *= std::sqrt(from_db(to_db * ripple[k]));
    return response;
}

// A pair's response is its transmitter's times its receiver's.
void front_end::draw_pair_responses()
{
    std::vector<buffer> of_receivers(d_receivers.size());
    std::generate(of_receivers.begin(), of_receivers.end(), [&] { return draw_response(); });
    for (std::size_t stream = 0; stream < d_tx_gains.size(); stream++) {
        const buffer own = d_tx_gains.size() > 1 ? draw_response() : buffer{};
        for (buffer pair : of_receivers) {
            if (!own.empty())
                assign(pair.data(), product(pair.data(), own.data()), d_wave.fft_len);
            d_responses.push_back(std::move(pair));
        }
    }
}

// Clutter is dense: every delay within the prefix has a Rayleigh gain, independent between pairs.
buffer front_end::draw_static(int stream, int antenna)
{
    const int len = d_wave.fft_len;
    fft transform(len);
    cfloat* taps = transform.input();
    std::fill_n(taps, len, cfloat{});
    for (int delay = 0; delay < std::max(1, d_wave.cp_len); delay++)
        taps[delay] = cfloat{gaussian(d_random), gaussian(d_random)} *
                      float(std::exp(-delay / (2 * clutter_decay * (d_wave.cp_len + 1))));
    scale(taps,
          taps,
          draw_phasor(d_radio.clutter_db) / float(std::sqrt(inner(taps, taps, len).real())),
          len);

    buffer total(len);
    delay_spectrum(total.data(), nullptr, leakage_delay, len);
    scale(total.data(), total.data(), draw_phasor(d_radio.leakage_db), len);
    add(total.data(), {transform.forward({taps})}, len);
    assign(total.data(), product(total.data(), response(stream, antenna)), len);
    scale(total.data(), total.data(), tx_gain(stream), len);
    return total;
}

// A phase-locked loop holds the phase error to a first-order low-pass process.
void front_end::advance_oscillator(int len)
{
    d_oscillator.resize(len);
    const double memory = std::exp(-2 * M_PI * d_radio.phase_noise_bandwidth / d_wave.samp_rate);
    const double kick = radians(d_radio.phase_noise_deg) * std::sqrt(1 - memory * memory);
    for (auto& phasor : d_oscillator) {
        d_phase = memory * d_phase + kick * gaussian(d_oscillator_random);
        phasor = std::polar(1.0f, float(d_phase));
    }
}

void front_end::receive(const gr_vector_void_star& streams, int offset, int len, double noise_rms)
{
    if (d_radio.phase_noise_deg > 0)
        advance_oscillator(len);
    for (std::size_t n = 0; n < streams.size(); n++) {
        gr_complex* samples = static_cast<gr_complex*>(streams[n]) + offset;
        const auto [gain, image, dc] = d_receivers[n];
        if (d_radio.phase_noise_deg > 0)
            assign(samples, product(samples, d_oscillator.data()), len);
        if (gain != 1.0f)
            scale(samples, samples, gain, len);
        if (d_radio.iq_image_db || d_radio.dc_offset_db)
            for (int i = 0; i < len; i++)
                samples[i] += image * std::conj(samples[i]) + float(noise_rms) * dc;
    }
    if (d_radio.adc_bits)
        quantise(streams, offset, len);
}

void front_end::quantise(const gr_vector_void_star& streams, int offset, int len)
{
    for (void* stream : streams) {
        const gr_complex* samples = static_cast<gr_complex*>(stream) + offset;
        d_strongest_power =
            std::max(d_strongest_power, precise_inner(samples, samples, len).real() / len);
    }
    const float levels = 1 << (*d_radio.adc_bits - 1);
    const float step = std::sqrt(d_strongest_power / 2 * from_db(adc_headroom_db)) / levels;
    if (step == 0)
        return;
    for (void* stream : streams) {
        float* parts = static_cast<float*>(stream) + 2 * offset;
        for (int i = 0; i < 2 * len; i++)
            parts[i] = step * (std::clamp(std::floor(parts[i] / step), -levels, levels - 1) + 0.5f);
    }
}

} // namespace gr::jrc
