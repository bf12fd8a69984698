// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/simulation/symbol_history.h"
#include "kernels/vector_ops.h"
#include "random.h"
#include "require.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/jrc/link_channel.h>

#include <atomic>

namespace gr::jrc {
namespace {

constexpr int max_delay_samples = 1 << 18;

class link_channel_impl : public link_channel
{
public:
    link_channel_impl(
        const waveform& wave, double range, double freq_offset, bool noise, std::int64_t seed)
        : gr::block("link_channel",
                    gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_wave(wave), d_offset(freq_offset / wave.samp_rate), d_noise(noise),
          d_history(wave.fft_len, max_delay_samples), d_silence(wave.cycle_len()),
          d_random(seeded_generator(seed, random_purpose::link_noise)),
          d_delay(range / speed_of_light * wave.samp_rate)
    {
        const auto farthest = std::llround(max_delay_samples * speed_of_light / wave.samp_rate);
        require(d_delay >= 0 && d_delay <= max_delay_samples,
                "range must be from 0 to " + std::to_string(farthest) +
                    " m, the length of the channel's delay line",
                range);
        require(
            std::abs(d_offset) <= 0.5, "freq_offset must be within half of samp_rate", freq_offset);
        set_output_multiple(wave.cycle_len());
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_velocity(double velocity) override
    {
        require(std::abs(velocity) / speed_of_light * d_wave.longest_symbol() <= 1,
                "velocity must move the signal by at most one sample during a symbol",
                velocity);
        d_pending_velocity = velocity;
    }

    void set_snr_db(double snr_db) override
    {
        require(std::abs(snr_db) <= 200, "snr_db must be from -200 to 200", snr_db);
        d_snr = kernels::from_db(snr_db);
    }

    // The scheduler empties its buffers at every start and unlock, and the source begins a frame.
    bool start() override
    {
        d_symbols_done += (d_wave.n_symbols - d_symbols_done % d_wave.n_symbols) % d_wave.n_symbols;
        return true;
    }

    // Asking for nothing keeps the block running, to send what is still on its way.
    void forecast(int count, gr_vector_int& required) override
    {
        required[0] = input_has_ended() ? 0 : count;
    }

    int general_work(int count,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const int len = d_wave.cycle_len();
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        if (input_has_ended()) {
            if (d_symbols_done == 0 || d_flushed >= std::min<double>(d_delay, max_delay_samples))
                return WORK_DONE;
            d_flushed += len;
            for (int offset = 0; offset < len;)
                offset += propagate(d_silence.data(), out + offset);
            return len;
        }
        count = std::min(count, available[0] / len * len);
        for (int offset = 0; offset < count;) {
            if (d_symbols_done % d_wave.n_symbols == 0)
                begin_frame();
            offset += propagate(in + offset, out + offset);
        }
        consume_each(count);
        return count;
    }

private:
    bool input_has_ended()
    {
        const auto input = detail()->input(0);
        const gr::thread::scoped_lock lock(*input->mutex());
        return input->done() && input->items_available() < d_wave.cycle_len();
    }

    void begin_frame()
    {
        if (const double velocity = d_pending_velocity.exchange(NAN); !std::isnan(velocity))
            d_stretch = velocity / speed_of_light;
        if (d_delay < d_stretch * d_wave.frame_len())
            d_stretch = -d_stretch;
    }

    //! One symbol; returns its length.
    int propagate(const gr_complex* in, gr_complex* out)
    {
        const int cp_len = d_wave.prefix(d_symbols_done++), len = d_wave.fft_len + cp_len;
        const double shift = d_stretch * d_wave.center_freq / d_wave.samp_rate + d_offset;
        d_history.push(in, cp_len, std::nullopt);
        d_history.read(d_delay, d_stretch, nullptr, out);
        kernels::turn(out, out, d_phase, shift, len);
        const float rms = std::sqrt(d_history.carrier_power() / d_snr / 2);
        for (int i = 0; d_noise && i < len; i++)
            out[i] += gr_complex{rms * gaussian(d_random), rms * gaussian(d_random)};
        d_delay -= d_stretch * len;
        d_phase = std::fmod(d_phase + shift * len, 1.0);
        return len;
    }

    const waveform d_wave;
    const double d_offset; // turns per sample
    const bool d_noise;
    kernels::symbol_history d_history;
    kernels::buffer d_silence;
    gr::xoroshiro128p_prng d_random;
    double d_delay, d_stretch = 0, d_phase = 0; // samples, samples per sample and turns
    std::int64_t d_symbols_done = 0, d_flushed = 0;
    std::atomic<double> d_snr{1}, d_pending_velocity{NAN};
};

} // namespace

link_channel::sptr link_channel::make(const waveform& wave,
                                      double range,
                                      double velocity,
                                      double snr_db,
                                      double freq_offset,
                                      bool noise,
                                      std::int64_t seed)
{
    wave.validate();
    auto channel =
        gnuradio::make_block_sptr<link_channel_impl>(wave, range, freq_offset, noise, seed);
    channel->set_velocity(velocity);
    channel->set_snr_db(snr_db);
    return channel;
}

} // namespace gr::jrc
