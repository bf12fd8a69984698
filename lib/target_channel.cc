// SPDX-License-Identifier: GPL-3.0-or-later
#include "guarded_block.h"
#include "kernels/symbol_history.h"
#include "kernels/vector_ops.h"
#include "random.h"
#include "require.h"
#include "target_message.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/jrc/target_channel.h>

#include <boost/random/normal_distribution.hpp>

#include <algorithm>
#include <mutex>

namespace gr::jrc {
namespace {

using kernels::turns;

constexpr int max_delay_samples = 1 << 18;
constexpr double thermal_noise_w_per_hz = 1.380649e-23 * 290;
constexpr double nearest_range_m = 0.1; // keeps 1 / range^4 finite

double from_db(double db)
{
    return std::pow(10.0, db / 10);
}

//! A target on its way: range and phase are those at the start of the next symbol.
struct track {
    target start;
    double range, velocity;
    double phase;                               // turns
    std::vector<std::complex<double>> response; // transmit beam times receive element
};

class target_channel_impl : public target_channel, public guarded_block
{
public:
    target_channel_impl(const waveform& wave,
                        const antenna_array& array,
                        bool noise,
                        bool move_targets,
                        const link_budget& link,
                        std::int64_t seed)
        : gr::sync_block("target_channel",
                         gr::io_signature::make(1, 1, sizeof(gr_complex)),
                         gr::io_signature::make(array.n_rx, array.n_rx, sizeof(gr_complex))),
          d_wave(wave), d_array(array), d_link(link), d_noise(noise), d_move(move_targets),
          d_history(wave.fft_len, wave.cp_len, max_delay_samples), d_echo(wave.symbol_len()),
          d_doppler(wave.symbol_len()),
          d_noise_random(seeded_generator(seed, random_purpose::noise)),
          d_phase_random(seeded_generator(seed, random_purpose::target_phase))
    {
        set_output_multiple(wave.symbol_len());
        const auto port = pmt::intern("targets");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& message) {
            try {
                set_targets(targets_from_message(message));
            } catch (const std::exception& error) {
                fail(error);
            }
        });
    }

    void set_targets(const std::vector<target>& targets) override
    {
        for (const auto& t : targets) {
            t.validate();
            require(delay_of(t.range) <= max_delay_samples,
                    "range must be at most " +
                        std::to_string(std::llround(max_delay_samples / delay_of(1))) +
                        " m, the length of the channel's delay line",
                    t.range);
            require(2 * std::abs(t.velocity) / speed_of_light * d_wave.symbol_len() <= 1,
                    "velocity must move an echo by at most one sample during a symbol",
                    t.velocity);
        }
        const std::lock_guard lock(d_pending_mutex);
        d_pending = targets;
    }

    void set_ici(bool ici) override { d_pending_ici = ici; }

private:
    int process(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        for (int offset = 0; offset < count; offset += d_wave.symbol_len()) {
            if (d_symbols_done++ % d_wave.n_symbols == 0)
                begin_frame();
            d_history.push(static_cast<const gr_complex*>(inputs[0]) + offset);
            for (void* output : outputs)
                write_noise(static_cast<gr_complex*>(output) + offset);
            for (auto& t : d_tracks)
                add_echo(t, outputs, offset);
        }
        return count;
    }

    void begin_frame()
    {
        d_ici = d_pending_ici;
        const std::lock_guard lock(d_pending_mutex);
        if (d_pending) {
            d_tracks.clear();
            for (const auto& t : *d_pending)
                d_tracks.push_back(launch(t));
            d_pending.reset();
        }
        if (!d_move)
            for (auto& t : d_tracks) {
                t.range = t.start.range;
                t.velocity = t.start.velocity;
            }
    }

    track launch(const target& t)
    {
        const auto step = [&](double angle) {
            return d_array.spacing * std::sin(angle * M_PI / 180);
        };
        std::complex<double> beam;
        for (int n = 0; n < d_array.n_tx; n++)
            beam += turns(n * (step(t.angle) - step(d_array.tx_angle)));
        const double drawn = uniform(d_phase_random);
        track launched{t, t.range, t.velocity, t.phase ? *t.phase / 360 : drawn, {}};
        for (int n = 0; n < d_array.n_rx; n++)
            launched.response.push_back(beam * turns(n * step(t.angle)));
        return launched;
    }

    void write_noise(gr_complex* out)
    {
        if (!d_noise) {
            std::fill_n(out, d_wave.symbol_len(), gr_complex{});
            return;
        }
        boost::random::normal_distribution<float> normal(0,
                                                         std::sqrt(d_history.carrier_power() / 2));
        for (int i = 0; i < d_wave.symbol_len(); i++)
            out[i] = {normal(d_noise_random), normal(d_noise_random)};
    }

    void add_echo(track& t, const gr_vector_void_star& outputs, int offset)
    {
        const int len = d_wave.symbol_len();
        const double symbol_time = len / d_wave.samp_rate;
        // A target that reaches the radar passes it, and recedes from then on.
        if (t.range < t.velocity * symbol_time)
            t.velocity = -t.velocity;
        const double stretch = 2 * t.velocity / speed_of_light;
        const double doppler = stretch * d_wave.center_freq / d_wave.samp_rate; // turns per sample
        if (d_ici) {
            d_history.read(delay_of(t.range), stretch, d_echo.data());
            kernels::phase_ramp(d_doppler.data(), len, t.phase, doppler);
        } else {
            d_history.read(delay_of(t.range) - stretch * d_wave.cp_len, 0, d_echo.data());
            kernels::phase_ramp(d_doppler.data(), len, t.phase + doppler * d_wave.cp_len, 0);
        }
        kernels::multiply(d_echo.data(), d_echo.data(), d_doppler.data(), len);
        const double amplitude = std::sqrt(snr_of(t));
        for (int n = 0; n < d_array.n_rx; n++)
            kernels::add_scaled(static_cast<gr_complex*>(outputs[n]) + offset,
                                d_echo.data(),
                                gr_complex(amplitude * t.response[n]),
                                len);
        t.range -= t.velocity * symbol_time;
        t.phase = std::fmod(t.phase + doppler * len, 1.0);
    }

    double snr_of(const track& t) const
    {
        if (t.start.snr_db)
            return from_db(*t.start.snr_db);
        const double element_w = from_db(d_link.tx_power_dbm - 30) / d_array.n_tx;
        const double received_w =
            element_w * from_db(2 * d_link.antenna_gain_dbi) * std::pow(d_wave.wavelength(), 2) *
            *t.start.rcs /
            (std::pow(4 * M_PI, 3) * std::pow(std::max(t.range, nearest_range_m), 4));
        const double noise_w =
            thermal_noise_w_per_hz * d_wave.samp_rate * from_db(d_link.noise_figure_db);
        // Empty subcarriers leave their share of the power to the others.
        return received_w / noise_w * d_history.carrier_power() / d_history.sample_power();
    }

    double delay_of(double range) const { return 2 * range / speed_of_light * d_wave.samp_rate; }

    const waveform d_wave;
    const antenna_array d_array;
    const link_budget d_link;
    const bool d_noise, d_move;
    kernels::symbol_history d_history;
    kernels::buffer d_echo, d_doppler;
    gr::xoroshiro128p_prng d_noise_random, d_phase_random;
    std::vector<track> d_tracks;
    bool d_ici = true;
    std::int64_t d_symbols_done = 0;

    std::mutex d_pending_mutex;
    std::optional<std::vector<target>> d_pending;
    std::atomic<bool> d_pending_ici{true};
};

} // namespace

target_channel::sptr target_channel::make(const waveform& wave,
                                          const antenna_array& array,
                                          const std::vector<target>& targets,
                                          bool noise,
                                          bool ici,
                                          bool move_targets,
                                          const link_budget& link,
                                          std::int64_t seed)
{
    wave.validate();
    array.validate();
    link.validate();
    auto channel = gnuradio::make_block_sptr<target_channel_impl>(
        wave, array, noise, move_targets, link, seed);
    channel->set_targets(targets);
    channel->set_ici(ici);
    return channel;
}

} // namespace gr::jrc
