// SPDX-License-Identifier: GPL-3.0-or-later
#include "profile.h"

#include "kernels/vector_ops.h"

#include <map>

namespace gr::jrc::virtual_usrp {
namespace {

constexpr int cic_stages = 4;
constexpr double halfband_delay = 23; // of 47 taps, in samples of its output

} // namespace

int profile::halfbands(int decimation) const
{
    int used = 0;
    while (used < n_halfbands && decimation % (2 << used) == 0)
        used++;
    return used;
}

double profile::cic_gain(int decimation, double frequency) const
{
    const double after_cic = frequency / (1 << halfbands(decimation));
    return std::pow(kernels::sinc(after_cic) / kernels::sinc(frequency / decimation), cic_stages);
}

int profile::lost_tail(int decimation) const
{
    return is_rfnoc() ? std::lround(halfband_delay * (1 - std::exp2(-halfbands(decimation)))) : 0;
}

profile profile_of(const std::string& model, int n_rx, int n_tx)
{
    using r = repeatable;
    const std::vector<std::string> both{"RX2", "TX/RX"}, tx{"TX/RX"};
    // clang-format off
    const std::map<std::string, profile> profiles{
        {"",       {"virtual", n_rx, n_tx, both, tx, 90, 90, 10e6, 8e9, {}, 0, r::never}},
        {"b210",   {"B210", 2, 2, both, tx, 76, 89.75, 50e6, 6e9, {}, 2, r::with_steady_clock}},
        {"x310",   {"X310", 2, 2, both, tx, 31.5, 31.5, 10e6, 6e9, {200e6, 184.32e6}, 3, r::with_timed_tuning}},
        {"twinrx", {"X310", 2, 1, {"RX1", "RX2"}, tx, 93, 31.5, 10e6, 6e9, {200e6}, 3, r::with_shared_oscillator}},
        {"n310",   {"n310", 4, 4, both, tx, 75, 65, 10e6, 6e9, {125e6, 122.88e6, 153.6e6}, 3, r::never}},
        {"x410",   {"x410", 4, 4, {"RX1", "TX/RX0"}, {"TX/RX0"}, 60, 60, 1e6, 8e9, {245.76e6, 250e6}, 3, r::never}}};
    // clang-format on
    return profiles.at(model);
}

double b210_max_clock(int n_channels)
{
    return 61.44e6 / n_channels;
}

double b210_clock(double samp_rate, int n_channels)
{
    const double octaves = std::floor(std::log2(b210_max_clock(n_channels) / samp_rate));
    return octaves < 2 ? samp_rate : samp_rate * std::exp2(octaves);
}

} // namespace gr::jrc::virtual_usrp
