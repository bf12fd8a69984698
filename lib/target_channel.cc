// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"
#include "guarded_block.h"
#include "kernels/simulation/symbol_history.h"
#include "kernels/vector_ops.h"
#include "random.h"
#include "require.h"
#include "target_message.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/jrc/target_channel.h>

#include <algorithm>
#include <deque>
#include <mutex>

namespace gr::jrc {
namespace {

using kernels::from_db;

constexpr int max_delay_samples = 1 << 18;
constexpr std::int64_t buffer_samples = 1 << 16; // smaller ones keep the scheduler busy
constexpr double thermal_noise_w_per_hz = 1.380649e-23 * 290;
constexpr double max_period_s = 3600;
constexpr double nearest_range_m = 0.1; // keeps 1 / range^4 finite

//! What the setters change. The block takes a copy when a frame starts.
struct settings {
    struct scene_parts {
        std::vector<target> targets;
        scene_function more;
    };

    std::shared_ptr<const scene_parts> scene;
    std::shared_ptr<front_end> radio;
    antenna_array array;
    link_budget link;
    std::optional<std::int64_t> period; // samples
    bool noise = true, ici = true, move_targets = true;
};

//! A target on its way: range and phase are those at the start of the next symbol.
struct track {
    target start;
    double range, velocity, acceleration;
    double phase; // turns
};

//! An echo during one symbol: its range and phase at the start, and its mean velocity.
struct symbol_echo {
    double range, velocity;
    double phase; // turns
    double snr;
};

//! One input.
struct transmitter {
    explicit transmitter(int fft_len) : history(fft_len, max_delay_samples) {}

    kernels::symbol_history history;
    bool has_sent = false;
};

//! Mean powers so far, of an occupied subcarrier and of a sample, in the symbols that were sent.
struct level {
    double carrier = 1, sample = 1;
};

class target_channel_impl : public target_channel, public guarded_block
{
public:
    target_channel_impl(const waveform& wave, int n_streams, int n_rx, std::int64_t seed)
        : gr::sync_block("target_channel",
                         gr::io_signature::make(n_streams, n_streams, sizeof(gr_complex)),
                         gr::io_signature::make(n_rx, n_rx, sizeof(gr_complex))),
          d_wave(wave), d_n_streams(n_streams), d_n_rx(n_rx), d_seed(seed),
          d_echo(wave.longest_symbol()),
          d_noise_random(seeded_generator(seed, random_purpose::noise)),
          d_phase_random(seeded_generator(seed, random_purpose::target_phase))
    {
        for (int stream = 0; stream < n_streams; stream++)
            d_transmitters.emplace_back(wave.fft_len);
        set_tag_propagation_policy(TPP_DONT);
        set_output_multiple(wave.cycle_len());
        for (int n = 0; n < n_rx; n++)
            set_min_output_buffer(n, std::min(wave.frame_len() / 2, buffer_samples));
        const auto port = pmt::intern("targets");
        message_port_register_out(d_truth_port);
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& message) {
            try {
                set_targets(targets_from_message(message));
            } catch (const std::exception& error) {
                fail(error);
            }
        });
    }

    void set_targets(const std::vector<target>& targets) override { set_scene(targets, nullptr); }

    void set_scene(const std::vector<target>& targets, scene_function more) override
    {
        for (const auto& t : targets) {
            t.validate();
            require(delay_of(t.range) <= max_delay_samples,
                    "range must be at most " +
                        std::to_string(std::llround(max_delay_samples / delay_of(1))) +
                        " m, the length of the channel's delay line",
                    t.range);
            require_slow(t.velocity);
        }
        change(&settings::scene,
               std::make_shared<const settings::scene_parts>(
                   settings::scene_parts{targets, std::move(more)}));
    }

    void set_period(std::optional<double> period) override
    {
        std::optional<std::int64_t> samples;
        if (period) {
            require(*period > 0 && *period <= max_period_s,
                    "period must be above 0 and at most 3600 s",
                    *period);
            samples = std::llround(*period * d_wave.samp_rate);
            require(*samples >= d_wave.frame_len(),
                    "period must be at least the frame's " +
                        std::to_string(d_wave.frame_len() / d_wave.samp_rate) + " s",
                    *period);
        }
        change(&settings::period, samples);
    }

    void set_array(const antenna_array& array) override
    {
        array.validate();
        require(array.n_rx == d_n_rx,
                "n_rx must stay " + std::to_string(d_n_rx) + ", the number of outputs",
                array.n_rx);
        require(array.n_streams() == d_n_streams,
                "the number of TX streams must stay " + std::to_string(d_n_streams) +
                    ", the number of inputs",
                array.n_streams());
        change(&settings::array, array);
    }

    void set_noise(bool noise) override { change(&settings::noise, noise); }
    void set_ici(bool ici) override { change(&settings::ici, ici); }
    void set_move_targets(bool move) override { change(&settings::move_targets, move); }

    void set_link(const link_budget& link) override
    {
        link.validate();
        change(&settings::link, link);
    }

    void set_impairments(const impairments& radio) override
    {
        radio.validate();
        change(&settings::radio,
               std::make_shared<front_end>(d_wave, d_n_streams, d_n_rx, radio, d_seed));
    }

    // A flowgraph that starts again has lost the samples that were on their way.
    bool start() override
    {
        d_symbol = 0;
        return true;
    }

private:
    //! The old value ends outside the lock: a scene function may have to wait for Python.
    template <typename T>
    void change(T settings::* field, T value)
    {
        const std::lock_guard lock(d_next_mutex);
        std::swap(d_next.*field, value);
    }

    settings next_settings()
    {
        const std::lock_guard lock(d_next_mutex);
        return d_next;
    }

    int process(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        for (int offset = 0, len; offset < count; offset += len) {
            len = symbol_len();
            if (d_symbol == 0)
                begin_frame(nitems_written(0) + offset);
            transmit(inputs, offset);
            for (int n = 0; n < d_n_rx; n++) {
                write_noise(static_cast<gr_complex*>(outputs[n]) + offset);
                add_static(static_cast<gr_complex*>(outputs[n]) + offset, n);
            }
            const std::vector<symbol_echo> echoes = next_echoes();
            for (int stream = 0; stream < d_n_streams; stream++)
                add_echoes(echoes, stream, outputs, offset);
            d_now.radio->receive(outputs, offset, len, std::sqrt(d_level.carrier));
            d_clock += len;
            d_symbol = (d_symbol + 1) % d_wave.n_symbols;
        }
        pass_tags(count);
        return count;
    }

    //! Take one symbol from each input. The level is the mean over those that have sent anything.
    void transmit(const gr_vector_const_void_star& inputs, int offset)
    {
        level sum{0, 0};
        int n_sending = 0;
        for (int stream = 0; stream < d_n_streams; stream++) {
            auto& [history, has_sent] = d_transmitters[stream];
            const auto* in = static_cast<const gr_complex*>(inputs[stream]) + offset;
            const int prefix = d_wave.prefix(d_symbol);
            history.push(in, prefix, d_now.radio->backoff_db());
            has_sent = has_sent || std::any_of(in + prefix, in + symbol_len(), [](gr_complex s) {
                           return s != 0.0f;
                       });
            if (has_sent) {
                sum = {sum.carrier + history.carrier_power(), sum.sample + history.sample_power()};
                n_sending++;
            }
        }
        if (n_sending > 0)
            d_level = {sum.carrier / n_sending, sum.sample / n_sending};
    }

    // The scheduler would repeat each frame's tag for every input.
    void pass_tags(int count)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        for (const auto& tag : tags)
            for (int n = 0; n < d_n_rx; n++)
                add_item_tag(n,
                             nitems_written(n) + (tag.offset - nitems_read(0)),
                             tag.key,
                             tag.value,
                             tag.srcid);
    }

    //! After a start, the source's first tag tells how many frames were lost.
    std::int64_t number_of_frame_at(std::uint64_t item)
    {
        std::vector<gr::tag_t> tags;
        if (item == 0)
            get_tags_in_range(tags, 0, 0, 1, pmt::intern(frame_start_tag));
        const bool is_told = !tags.empty() && pmt::is_integer(tags[0].value);
        return std::max<std::int64_t>(d_frame + 1, is_told ? pmt::to_long(tags[0].value) : 0);
    }

    void begin_frame(std::uint64_t item)
    {
        const settings before = std::exchange(d_now, next_settings());
        const std::int64_t latest = std::max<std::int64_t>(d_frame, 0);
        d_frame = number_of_frame_at(item);
        wait_until(d_frame_start + (d_frame - latest) * d_now.period.value_or(d_wave.frame_len()));
        d_frame_start = d_clock;

        if (d_now.scene != before.scene) {
            d_tracks.clear();
            for (const auto& t : d_now.scene->targets) {
                const double drawn = uniform(d_phase_random);
                d_tracks.push_back(
                    {t, t.range, t.velocity, t.acceleration, t.phase ? *t.phase / 360 : drawn});
            }
            d_scene_start = d_clock;
        }
        if (!d_now.move_targets) {
            for (auto& t : d_tracks)
                t = {t.start, t.start.range, t.start.velocity, t.start.acceleration, t.phase};
            d_scene_start = d_clock;
        }
        const scene_function& more = d_now.scene->more;
        d_more = more ? more((d_clock - d_scene_start) / d_wave.samp_rate) : scene_frame{};

        d_pair_gains.clear();
        for (const auto& t : d_tracks)
            append_pair_gains(direction_of(t.start.angle, t.start.elevation), {});
        for (const auto& echo : d_more.echoes) {
            require(echo.ranges.size() == d_wave.n_symbols + 1u,
                    "an echo needs one range more than a frame has symbols",
                    echo.ranges.size());
            append_pair_gains(direction_of(echo.angle, echo.elevation), echo.departure);
        }
        announce_frame(item);
    }

    //! Let time pass with nothing sent.
    void wait_until(std::int64_t clock)
    {
        if (clock == d_clock)
            return;
        for (auto& t : d_tracks) {
            const double seconds = (clock - d_clock) / d_wave.samp_rate;
            advance(t, seconds);
            if (t.range < 0) {
                t.phase = std::fmod(t.phase + 4 * t.range / d_wave.wavelength(), 1.0);
                t = {t.start, -t.range, -t.velocity, -t.acceleration, t.phase};
            }
        }
        for (auto& sender : d_transmitters)
            sender.history.clear();
        d_clock = clock;
    }

    void advance(track& t, double seconds) const
    {
        const double travel = (t.velocity + t.acceleration * seconds / 2) * seconds;
        t.range -= travel;
        t.velocity += t.acceleration * seconds;
        t.phase = std::fmod(t.phase + 2 * travel / d_wave.wavelength(), 1.0);
    }

    void announce_frame(std::uint64_t item)
    {
        const double time_s = d_clock / d_wave.samp_rate;
        d_is_stamping |= d_now.period.has_value();
        for (int n = 0; d_is_stamping && n < d_n_rx; n++)
            add_item_tag(n,
                         item,
                         pmt::intern(frame_stamp_tag),
                         pmt::make_tuple(pmt::from_long(d_frame), pmt::from_double(time_s)));

        std::vector<target> truth;
        for (const auto& t : d_tracks)
            truth.push_back({t.range,
                             t.velocity,
                             t.start.angle,
                             {},
                             {},
                             {},
                             0,
                             t.start.name,
                             t.start.elevation});
        truth.insert(truth.end(), d_more.truth.begin(), d_more.truth.end());
        message_port_pub(d_truth_port, truth_message(d_frame, time_s, truth));
    }

    //! An echo's gain from each TX stream to each antenna.
    void append_pair_gains(const vector3& arrival, const std::optional<vector3>& departure)
    {
        const std::vector<std::complex<double>> sent = stream_gains(departure.value_or(arrival));
        const std::vector<vector3> antennas = d_now.array.rx_elements();
        for (int stream = 0; stream < d_n_streams; stream++) {
            const auto gain = sent[stream] * std::complex<double>(d_now.radio->tx_gain(stream));
            for (const vector3& antenna : antennas)
                d_pair_gains.push_back(gain * steering(antenna, arrival));
        }
    }

    //! Towards a direction: each TX element's response, or that of the beam which they form.
    std::vector<std::complex<double>> stream_gains(const vector3& direction) const
    {
        const antenna_array& array = d_now.array;
        std::vector<std::complex<double>> gains(d_n_streams);
        if (array.tx_positions.empty()) {
            const vector3 aim = direction_of(array.tx_angle);
            for (const vector3& element : array.tx_elements())
                gains[0] += steering(element, direction) * std::conj(steering(element, aim));
        }
        for (std::size_t stream = 0; stream < array.tx_positions.size(); stream++)
            gains[stream] = steering(array.tx_positions[stream], direction);
        return gains;
    }

    void write_noise(gr_complex* out)
    {
        if (d_now.noise)
            kernels::fill_with_noise(out, d_noise_random, std::sqrt(d_level.carrier), symbol_len());
        else
            std::fill_n(out, symbol_len(), gr_complex{});
    }

    void add_static(gr_complex* out, int antenna)
    {
        for (int stream = 0; stream < d_n_streams; stream++)
            if (const gr_complex* response = d_now.radio->static_response(stream, antenna)) {
                d_transmitters[stream].history.read(0, 0, response, d_echo.data());
                kernels::add(out, {d_echo.data()}, symbol_len());
            }
    }

    //! Antennas whose frequency responses are flat share each echo's samples.
    void add_echoes(const std::vector<symbol_echo>& echoes,
                    int stream,
                    const gr_vector_void_star& outputs,
                    int offset)
    {
        const int len = symbol_len(), n_alike = d_now.radio->response(0, 0) ? 1 : d_n_rx;
        for (int first = 0; first < d_n_rx; first += n_alike)
            for (std::size_t k = 0; k < echoes.size(); k++) {
                read_echo(echoes[k], stream, d_now.radio->response(stream, first));
                const auto* gains = &d_pair_gains[(k * d_n_streams + stream) * d_n_rx];
                for (int n = first; n < first + n_alike; n++)
                    kernels::add_scaled(static_cast<gr_complex*>(outputs[n]) + offset,
                                        d_echo.data(),
                                        gr_complex(std::sqrt(echoes[k].snr) * gains[n]),
                                        len);
            }
    }

    //! The targets' and then the scene function's, during this symbol. The targets move on.
    std::vector<symbol_echo> next_echoes()
    {
        const double symbol_time = symbol_len() / d_wave.samp_rate;
        std::vector<symbol_echo> echoes;
        for (auto& t : d_tracks) {
            // A target that reaches the radar passes it, and recedes from then on.
            if (t.range < (t.velocity + t.acceleration * symbol_time / 2) * symbol_time) {
                t.velocity = -t.velocity;
                t.acceleration = -t.acceleration;
            }
            const double snr =
                t.start.snr_db ? from_db(*t.start.snr_db) : *t.start.rcs * snr_per_rcs(t.range);
            echoes.push_back(
                {t.range, t.velocity + t.acceleration * symbol_time / 2, t.phase, snr});
            advance(t, symbol_time);
        }
        for (const auto& path : d_more.echoes) {
            const double range = path.ranges[d_symbol];
            const double velocity = (range - path.ranges[d_symbol + 1]) / symbol_time;
            require(range >= 0, "an echo's range must not be negative", range);
            require_slow(velocity);
            echoes.push_back({range,
                              velocity,
                              path.phase / 360 - 2 * range / d_wave.wavelength(),
                              path.snr + path.rcs * snr_per_rcs(range)});
        }
        return echoes;
    }

    void read_echo(const symbol_echo& echo, int stream, const gr_complex* response)
    {
        const double stretch = 2 * echo.velocity / speed_of_light;
        const double doppler = stretch * d_wave.center_freq / d_wave.samp_rate; // turns per sample
        // Without ICI the echo stays as it is when the FFT window opens.
        const double held_at = d_now.ici ? 0 : d_wave.prefix(d_symbol);
        d_transmitters[stream].history.read(delay_of(echo.range) - stretch * held_at,
                                            d_now.ici ? stretch : 0,
                                            response,
                                            d_echo.data());
        kernels::turn(d_echo.data(),
                      d_echo.data(),
                      echo.phase + doppler * held_at,
                      d_now.ici ? doppler : 0,
                      symbol_len());
    }

    //! The radar equation. While an element sends, it has an equal share of the power.
    double snr_per_rcs(double range) const
    {
        const link_budget& link = d_now.link;
        const double element_w = from_db(link.tx_power_dbm - 30) / d_now.array.n_tx;
        const double received_w =
            element_w * from_db(2 * link.antenna_gain_dbi) * std::pow(d_wave.wavelength(), 2) /
            (std::pow(4 * M_PI, 3) * std::pow(std::max(range, nearest_range_m), 4));
        const double noise_w =
            thermal_noise_w_per_hz * d_wave.samp_rate * from_db(link.noise_figure_db);
        // Empty subcarriers leave their share of the power to the others.
        return received_w / noise_w * d_level.carrier / d_level.sample;
    }

    void require_slow(double velocity) const
    {
        require(2 * std::abs(velocity) / speed_of_light * d_wave.longest_symbol() <= 1,
                "velocity must move an echo by at most one sample during a symbol",
                velocity);
    }

    int symbol_len() const { return d_wave.symbol_len(d_symbol); }
    double delay_of(double range) const { return 2 * range / speed_of_light * d_wave.samp_rate; }

    const waveform d_wave;
    const int d_n_streams, d_n_rx;
    const std::int64_t d_seed;
    const pmt::pmt_t d_truth_port = pmt::intern("truth");
    std::deque<transmitter> d_transmitters;
    level d_level;
    kernels::buffer d_echo;
    gr::xoroshiro128p_prng d_noise_random, d_phase_random;

    std::mutex d_next_mutex;
    settings d_next, d_now;
    std::vector<track> d_tracks;
    scene_frame d_more;
    std::vector<std::complex<double>> d_pair_gains; // [echo][stream][antenna]

    // Times count samples, those between the frames too. The clock is at the next symbol's start.
    std::int64_t d_clock = 0, d_frame_start = 0, d_scene_start = 0, d_frame = -1;
    int d_symbol = 0;
    bool d_is_stamping = false;
};

} // namespace

target_channel::sptr target_channel::make(const waveform& wave,
                                          const antenna_array& array,
                                          const std::vector<target>& targets,
                                          bool noise,
                                          bool ici,
                                          bool move_targets,
                                          const link_budget& link,
                                          std::int64_t seed,
                                          const impairments& radio)
{
    wave.validate();
    array.validate();
    auto channel =
        gnuradio::make_block_sptr<target_channel_impl>(wave, array.n_streams(), array.n_rx, seed);
    channel->set_array(array);
    channel->set_targets(targets);
    channel->set_noise(noise);
    channel->set_ici(ici);
    channel->set_move_targets(move_targets);
    channel->set_link(link);
    channel->set_impairments(radio);
    return channel;
}

} // namespace gr::jrc
