// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <random>
#include <string>
#include <vector>

namespace gr::jrc::virtual_usrp {

using kernels::buffer;
using kernels::cfloat;

//! Device arguments; docs/hardware.md lists them.
struct settings {
    std::map<std::string, std::string> values;

    double number(const std::string& key, double otherwise) const;

    //! Of a value such as "1:2:3/4:5:6".
    std::vector<std::vector<double>> groups(const std::string& key) const;

    //! How many TX channels have an antenna, counted from the stream's first.
    int n_senders() const { return std::max<int>(1, groups("tx_positions").size()); }
};

//! What the radio's settings make of it, once it streams.
struct tuning {
    double samp_rate, freq;
    int n_channels;
    bool repeats;                        //!< the loop delay and the phases are those of every start
    std::function<double(double)> droop; //!< of TX and RX together, at cycles per sample
};

//! One RX channel of the stream.
struct receiver {
    int channel, element; //!< the array's element whose cable it is switched to
    float gain;
};

/*!
 * All that lies between the DACs and the ADCs: paths, each channel's filter, and noise.
 *
 * It knows nothing of OFDM. Delays are FIR filters, which roll off at the band's edges as a radio's
 * do.
 */
class bench
{
public:
    bench(const settings& args, const tuning& radio);

    //! How many TX samples before the first RX sample receive() needs.
    int memory() const { return d_memory; }

    //! Each of tx holds memory() + count samples, and comes a fraction `lag` of a sample late.
    //! seconds is the time of the first RX sample since the start.
    void receive(const std::vector<buffer>& tx,
                 int count,
                 double seconds,
                 double lag,
                 const std::vector<receiver>& channels,
                 cfloat* const* out);

private:
    //! A channel's own response: a delay in samples, a weak reflection so much later, and a gain.
    struct chain {
        double skew = 0, lag = 0;
        cfloat reflection = 0, gain = 1;

        buffer filter(double fraction) const;
    };
    //! From one TX element to every RX element.
    struct path {
        int sender;
        double range, velocity, amplitude, phase;
        std::vector<cfloat> response; // of each channel
    };
    void add_path(const path& echo,
                  const std::vector<buffer>& tx,
                  int count,
                  double seconds,
                  double lag,
                  const std::vector<receiver>& channels);

    const double d_samp_rate, d_carrier, d_offset_hz;
    const int d_silent;
    std::mt19937_64 d_random;
    double d_loop_delay;
    int d_memory;
    std::vector<chain> d_senders;
    std::vector<path> d_paths;
    std::vector<buffer> d_filters, d_sums;
    buffer d_echo;
};

} // namespace gr::jrc::virtual_usrp
