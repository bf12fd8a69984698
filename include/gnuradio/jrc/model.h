// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jrc/api.h>

#include <array>
#include <complex>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

// Each validate() throws std::invalid_argument with the rule that is broken.
// The Python dataclasses of the same names call them, so a rule is written once.
namespace gr::jrc {

inline constexpr double speed_of_light = 299792458.0;

//! Stream tag on a frame's first sample. Its value is the frame's number, from 0.
inline constexpr const char* frame_start_tag = "frame_start";

//! Stream tag on a frame's first sample where frames may be missing: a tuple of its number and its
//! time in seconds.
inline constexpr const char* frame_stamp_tag = "frame_stamp";

//! The most bytes in one packet.
inline constexpr std::size_t max_packet_len = 1 << 24;

//! A CP-OFDM frame: n_symbols symbols, each a prefix followed by an FFT window.
struct JRC_API waveform {
    double center_freq; //!< carrier on the air, Hz
    double samp_rate;   //!< samples per second
    int fft_len;
    int cp_len; //!< the shortest prefix, if there are several
    int n_symbols;
    std::vector<int> prefixes = {}; //!< one for each symbol, repeated; if empty, each is cp_len

    //! Symbols count from the start of any frame, and may go on beyond its end.
    int prefix(std::int64_t symbol) const;
    std::int64_t symbol_start(std::int64_t symbol) const;
    //! The symbol that holds this sample.
    std::int64_t symbol_at(std::int64_t sample) const;

    int symbol_len() const { return fft_len + cp_len; } //!< of the shortest symbol
    int symbol_len(std::int64_t symbol) const { return fft_len + prefix(symbol); }
    int longest_symbol() const;
    //! The samples after which the prefixes repeat.
    int cycle_len() const { return symbol_start(prefixes.empty() ? 1 : prefixes.size()); }
    std::int64_t frame_len() const { return symbol_start(n_symbols); }
    double wavelength() const { return speed_of_light / center_freq; }
    void validate() const;
};

//! How frames carry packets. Both ends of a link must have the same.
struct JRC_API framing {
    std::string modulation = "qpsk"; //!< or "16qam", "64qam" or "256qam"
    int guard_carriers = 0;          //!< empty subcarriers at each edge of the band
    int dc_carriers = 0;             //!< empty subcarriers around DC
    bool preamble = true;            //!< two known symbols start each frame
    int pilot_spacing = 16;          //!< one subcarrier in so many is a pilot; 0 for none
    bool fec = false;                //!< a convolutional code of rate 1/2

    void validate() const;
};

//! x points towards positive angles, y along broadside and z up.
using vector3 = std::array<double, 3>;

//! The unit vector towards an azimuth and an elevation, both in degrees.
JRC_API vector3 direction_of(double azimuth, double elevation = 0);

//! The steering function: exp(+j 2 pi position . direction), with the position in wavelengths.
JRC_API std::complex<double> steering(const vector3& position, const vector3& direction);

/*!
 * The antennas. Without positions they lie along x, `spacing` apart.
 *
 * Without tx_positions all TX elements send one stream, as a beam towards tx_angle.
 */
struct JRC_API antenna_array {
    int n_rx = 1;
    int n_tx = 1;
    double spacing = 0.5;                //!< wavelengths
    double tx_angle = 0.0;               //!< where the transmit beam points, degrees from broadside
    std::vector<vector3> positions = {}; //!< of the RX elements, in wavelengths
    std::vector<vector3> tx_positions = {}; //!< of TX elements that each send a stream of their own

    int n_streams() const { return tx_positions.empty() ? 1 : n_tx; }
    std::vector<vector3> rx_elements() const;
    std::vector<vector3> tx_elements() const;
    void validate() const;
};

//! A point reflector, with exactly one of snr_db and rcs.
struct JRC_API target {
    double range;                 //!< m
    double velocity;              //!< m/s, positive when approaching
    double angle;                 //!< degrees from broadside
    std::optional<double> snr_db; //!< per subcarrier and antenna, before the transmit beam's gain
    std::optional<double> rcs;    //!< radar cross-section, m^2
    std::optional<double> phase;  //!< degrees; drawn from the channel's seed if absent
    double acceleration = 0;      //!< m/s^2, positive towards the radar
    std::string name = {};        //!< for the truth
    double elevation = 0;         //!< degrees above the horizon

    void validate() const;
};

//! What the radar equation needs to turn a cross-section into an SNR.
struct JRC_API link_budget {
    double tx_power_dbm = 20.0;    //!< all transmit elements together
    double antenna_gain_dbi = 5.0; //!< of one element, transmit and receive alike
    double noise_figure_db = 10.0;

    void validate() const;
};

//! How a real radio differs from the model. Each is off by default; random ones follow the seed.
struct JRC_API impairments {
    double gain_error_db = 0;             //!< RMS over the antennas
    double phase_error_deg = 0;           //!< RMS over the antennas
    double delay_error = 0;               //!< RMS over the antennas, in samples
    double ripple_db = 0;                 //!< peak, of each antenna's frequency response
    double phase_noise_deg = 0;           //!< RMS, between the transmit and receive oscillators
    double phase_noise_bandwidth = 100e3; //!< Hz
    std::optional<double> iq_image_db;    //!< the receiver's mirror image, over the signal
    std::optional<double> dc_offset_db;   //!< over the noise
    std::optional<int> adc_bits;          //!< full scale is 15 dB over the strongest symbol so far
    std::optional<double> backoff_db; //!< the transmit amplifier's saturation over the mean power
    std::optional<double> leakage_db; //!< TX straight into each antenna, over the noise
    std::optional<double> clutter_db; //!< all static clutter on each antenna, over the noise

    void validate() const;
};

} // namespace gr::jrc
