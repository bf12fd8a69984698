// SPDX-License-Identifier: GPL-3.0-or-later
#include "bench.h"

#include <gnuradio/jrc/model.h>

#include <boost/random/normal_distribution.hpp>

#include <algorithm>
#include <sstream>

namespace gr::jrc::virtual_usrp {
namespace {

using namespace kernels;

constexpr int half = 16, n_taps = 2 * half + 1;
constexpr int max_echo_delay = 4096;
constexpr double noise_rms = 1e-4, nominal_tx_rms = 0.2; // of full scale
constexpr double leakage_delay = 0.3;                    // samples

//! A windowed sinc that delays by half + fraction samples.
buffer delay_filter(double fraction)
{
    buffer taps(n_taps);
    for (int k = 0; k < n_taps; k++) {
        const double x = k - half - fraction, angle = M_PI * x / (half + 1);
        const double window =
            std::abs(angle) < M_PI ? 0.42 + 0.5 * std::cos(angle) + 0.08 * std::cos(2 * angle) : 0;
        taps[k] = window * (x == 0 ? 1 : std::sin(M_PI * x) / (M_PI * x));
    }
    return taps;
}

//! A filter followed by a smooth, even frequency response.
buffer shaped(const buffer& taps, const std::function<double(double)>& response)
{
    buffer result(n_taps);
    for (int bin = -half; bin <= half; bin++) {
        const double frequency = double(bin) / n_taps;
        cdouble gain = 0;
        for (int k = 0; k < n_taps; k++)
            gain += cdouble(taps[k]) * turns(-frequency * k);
        for (int k = 0; k < n_taps; k++)
            result[k] += cfloat(gain * turns(frequency * k) * (response(frequency) / n_taps));
    }
    return result;
}

double amplitude_of(double snr_db)
{
    return std::sqrt(from_db(snr_db)) * noise_rms / nominal_tx_rms;
}

//! An element that is not listed has no antenna of the array's, and is taken to lie at the origin.
vector3 position_of(const std::vector<std::vector<double>>& listed, std::size_t n)
{
    return n < listed.size() ? vector3{listed[n].at(0), listed[n].at(1), listed[n].at(2)}
                             : vector3{};
}

} // namespace

double settings::number(const std::string& key, double otherwise) const
{
    const auto found = values.find(key);
    return found == values.end() ? otherwise : std::stod(found->second);
}

std::vector<std::vector<double>> settings::groups(const std::string& key) const
{
    std::vector<std::vector<double>> found;
    std::istringstream text(values.count(key) ? values.at(key) : "");
    for (std::string group; std::getline(text, group, '/');) {
        std::istringstream numbers(group);
        found.emplace_back();
        for (std::string number; std::getline(numbers, number, ':');)
            found.back().push_back(std::stod(number));
    }
    return found;
}

buffer bench::chain::filter(double fraction) const
{
    buffer taps = delay_filter(fraction + skew);
    if (reflection != cfloat{})
        add_scaled(taps.data(), delay_filter(fraction + skew + lag).data(), reflection, n_taps);
    scale(taps.data(), taps.data(), gain, n_taps);
    return taps;
}

bench::bench(const settings& args, const tuning& radio)
    : d_samp_rate(radio.samp_rate), d_carrier(args.number("carrier", radio.freq)),
      d_offset_hz(-1e-6 * args.number("ppm", 0) * radio.freq), d_silent(args.number("silent", -1)),
      d_random(args.values.count("start") ? std::int64_t(args.number("start", 0))
                                          : std::random_device()())
{
    // The cabling stays from start to start. The loop delay and the oscillators' phases may not.
    std::mt19937_64 cabling(args.number("bench", 0)), steady(args.number("bench", 0) + 1);
    std::mt19937_64& oscillators = radio.repeats ? steady : d_random;
    const auto draw = [](std::mt19937_64& from) { return (from() >> 11) * 0x1p-53; };
    const int n_channels = radio.n_channels;
    d_loop_delay = 40 + 160 * draw(oscillators);
    d_memory = max_echo_delay + 200 + 4 * half;

    const auto draw_chain = [&] {
        chain drawn{0.6 * (draw(cabling) - 0.5), 1 + 2 * draw(cabling)};
        drawn.reflection = 0.05 * turns(draw(cabling));
        const double gain = std::sqrt(from_db(3 * (draw(cabling) - 0.5)));
        drawn.gain = gain * turns(draw(oscillators));
        return drawn;
    };

    path leakage{0,
                 leakage_delay / d_samp_rate * speed_of_light / 2,
                 0,
                 amplitude_of(args.number("leakage_db", 40)),
                 0,
                 {}};
    for (int n = 0; n < n_channels; n++) {
        d_filters.push_back(shaped(draw_chain().filter(0), radio.droop));
        leakage.response.push_back(cfloat(turns(draw(cabling))));
    }
    d_paths.push_back(leakage);
    // The first TX channel's response cannot be told from that of the RX channels.
    d_senders.resize(1);
    while (++leakage.sender < args.n_senders()) {
        d_senders.push_back(draw_chain());
        for (auto& response : leakage.response)
            response = turns(draw(cabling));
        d_paths.push_back(leakage);
    }
    if (const std::size_t silent = int(args.number("silent_tx", -1)); silent < d_senders.size())
        d_senders[silent].gain = 0;

    const auto rx_positions = args.groups("positions"), tx_positions = args.groups("tx_positions");
    for (const auto& values : args.groups("targets")) {
        const vector3 direction = direction_of(values.at(2), values.size() > 4 ? values[4] : 0);
        path echo{0, values[0], values[1], amplitude_of(values.at(3)), draw(cabling), {}};
        for (; echo.sender < args.n_senders(); echo.sender++) {
            echo.response.clear();
            for (int n = 0; n < n_channels; n++)
                echo.response.emplace_back(
                    steering(position_of(tx_positions, echo.sender), direction) *
                    steering(position_of(rx_positions, n), direction));
            d_paths.push_back(echo);
        }
    }
}

void bench::add_path(const path& echo,
                     const std::vector<buffer>& tx,
                     int count,
                     double seconds,
                     double lag,
                     const std::vector<receiver>& channels)
{
    // The sums start 2 half samples early, for the channel filters. A call is short enough for one
    // delay.
    const int len = count + 2 * half;
    const double range = echo.range - echo.velocity * (seconds + count / 2.0 / d_samp_rate);
    const double flight = 2 * std::abs(range) / speed_of_light * d_samp_rate;
    if (flight > max_echo_delay)
        return;
    const double delay = d_loop_delay + lag + flight - 2 * half; // the two filters add the rest
    const long whole = std::lround(delay);
    const buffer taps = d_senders[echo.sender].filter(delay - whole);
    d_echo.assign(len, cfloat{});
    for (int k = 0; k < n_taps; k++)
        add_scaled(
            d_echo.data(), tx[echo.sender].data() + d_memory - 2 * half - whole - k, taps[k], len);

    const double doppler =
        (range < 0 ? -2 : 2) * echo.velocity * d_carrier / speed_of_light + d_offset_hz;
    turn(d_echo.data(), d_echo.data(), echo.phase + doppler * seconds, doppler / d_samp_rate, len);
    for (std::size_t i = 0; i < channels.size(); i++)
        add_scaled(d_sums[i].data(),
                   d_echo.data(),
                   float(echo.amplitude) * echo.response.at(channels[i].element),
                   len);
}

void bench::receive(const std::vector<buffer>& tx,
                    int count,
                    double seconds,
                    double lag,
                    const std::vector<receiver>& channels,
                    cfloat* const* out)
{
    d_sums.resize(channels.size());
    for (auto& sum : d_sums)
        sum.assign(count + 2 * half, cfloat{});
    for (const auto& echo : d_paths)
        add_path(echo, tx, count, seconds, lag, channels);

    boost::random::normal_distribution<float> noise(0, noise_rms / std::sqrt(2));
    for (std::size_t i = 0; i < channels.size(); i++) {
        for (int n = 0; n < count; n++)
            out[i][n] = {noise(d_random), noise(d_random)};
        for (int k = 0; k < n_taps && channels[i].channel != d_silent; k++)
            add_scaled(out[i],
                       d_sums[i].data() + 2 * half - k,
                       d_filters.at(channels[i].channel)[k],
                       count);
        float* parts = reinterpret_cast<float*>(out[i]);
        for (int n = 0; n < 2 * count; n++)
            parts[n] = std::clamp(channels[i].gain * parts[n], -1.0f, 1.0f);
    }
}

} // namespace gr::jrc::virtual_usrp
