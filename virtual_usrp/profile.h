// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::jrc::virtual_usrp {

//! When the loop delay and the channels' phases are the same at every start.
enum class repeatable { never, with_steady_clock, with_timed_tuning, with_shared_oscillator };

//! What UHD's source and manual say of a model; docs/usrp-models.md names the places.
struct profile {
    std::string name; //!< as UHD reports it
    int n_rx, n_tx;
    std::vector<std::string> rx_antennas, tx_antennas;
    double max_rx_gain, max_tx_gain, min_freq, max_freq;
    std::vector<double> clocks; //!< the default first; none if the clock is adjustable
    int n_halfbands;
    repeatable phases;

    bool is_b210() const { return phases == repeatable::with_steady_clock; }
    bool is_twinrx() const { return phases == repeatable::with_shared_oscillator; }
    bool is_rfnoc() const { return !clocks.empty(); }

    //! How many of the converters' halfband filters this decimation uses. A CIC does the rest.
    int halfbands(int decimation) const;

    //! The gain of one converter's CIC filter, at a frequency in cycles per sample.
    double cic_gain(int decimation, double frequency) const;

    //! How many samples are still in the upconverter when the end of a burst clears it.
    int lost_tail(int decimation) const;
};

//! An empty name gives a radio with no rules, and as many channels as are asked for.
profile profile_of(const std::string& model, int n_rx, int n_tx);

//! The fastest master clock of a B210 with so many channels in one direction.
double b210_max_clock(int n_channels);

//! The clock that a B210 chooses when it is given none.
double b210_clock(double samp_rate, int n_channels);

} // namespace gr::jrc::virtual_usrp
