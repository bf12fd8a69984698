// SPDX-License-Identifier: GPL-3.0-or-later
#include "carriers.h"
#include "require.h"

#include <gnuradio/jrc/model.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::jrc {
namespace {

// False for NaN.
bool within(double value, double low, double high)
{
    return value >= low && value <= high;
}

std::vector<vector3> line_along_x(int count, double spacing)
{
    std::vector<vector3> line(count);
    for (int n = 0; n < count; n++)
        line[n] = {n * spacing, 0, 0};
    return line;
}

void validate_positions(const std::string& key,
                        const std::vector<vector3>& positions,
                        const std::string& count_key,
                        int count)
{
    if (positions.empty())
        return;
    require(int(positions.size()) == count,
            key + " must list " + count_key + " = " + std::to_string(count) + " elements",
            positions.size());
    std::vector<double> nearest(count, INFINITY);
    for (int n = 0; n < count; n++) {
        const auto [x, y, z] = positions[n];
        for (const double value : positions[n])
            require(within(value, -1e4, 1e4), key + " must be within +-1e4 wavelengths", value);
        for (int other = 0; other < n; other++) {
            const vector3& p = positions[other];
            const double distance = std::hypot(x - p[0], y - p[1], z - p[2]);
            require(distance > 1e-6,
                    key + " must not repeat a position",
                    "elements " + std::to_string(other) + " and " + std::to_string(n) +
                        " at the same one, counting from 0");
            nearest[n] = std::min(nearest[n], distance);
            nearest[other] = std::min(nearest[other], distance);
        }
    }
    std::sort(nearest.begin(), nearest.end());
    require(nearest[count / 2] >= 0.1,
            key + " count in wavelengths, but these look like metres: most neighbours must be at "
                  "least 0.1 apart",
            nearest[count / 2]);
}

} // namespace

int waveform::prefix(std::int64_t symbol) const
{
    return prefixes.empty() ? cp_len : prefixes[symbol % prefixes.size()];
}

std::int64_t waveform::symbol_start(std::int64_t symbol) const
{
    if (prefixes.empty())
        return symbol * symbol_len();
    const std::int64_t period = prefixes.size();
    const auto sum = [&](std::int64_t count) {
        return std::accumulate(prefixes.begin(), prefixes.begin() + count, std::int64_t{});
    };
    return symbol * fft_len + symbol / period * sum(period) + sum(symbol % period);
}

std::int64_t waveform::symbol_at(std::int64_t sample) const
{
    const std::int64_t cycle = cycle_len();
    std::int64_t symbol = sample / cycle * std::max<std::int64_t>(prefixes.size(), 1);
    for (sample %= cycle; sample >= symbol_len(symbol); symbol++)
        sample -= symbol_len(symbol);
    return symbol;
}

int waveform::longest_symbol() const
{
    return fft_len +
           (prefixes.empty() ? cp_len : *std::max_element(prefixes.begin(), prefixes.end()));
}

void waveform::validate() const
{
    require(within(center_freq, 1, 1e15), "center_freq must be from 1 to 1e15 Hz", center_freq);
    require(within(samp_rate, 1, 1e12), "samp_rate must be from 1 to 1e12 Hz", samp_rate);
    require(samp_rate <= 2 * center_freq,
            "center_freq must be at least half of samp_rate; both are in Hz",
            center_freq);
    require(within(fft_len, 2, 1 << 20), "fft_len must be from 2 to 1048576", fft_len);
    require(within(cp_len, 0, fft_len), "cp_len must be from 0 to fft_len", cp_len);
    require(within(n_symbols, 1, 1 << 20), "n_symbols must be from 1 to 1048576", n_symbols);
    if (!prefixes.empty()) {
        const auto [shortest, longest] = std::minmax_element(prefixes.begin(), prefixes.end());
        require(*longest <= fft_len, "cp_len must be from 0 to fft_len", *longest);
        require(*shortest == cp_len, "cp_len must be the shortest of the prefixes", cp_len);
        require(n_symbols % prefixes.size() == 0,
                "n_symbols must be a multiple of the " + std::to_string(prefixes.size()) +
                    " prefixes in cp_len, so that all frames are alike",
                n_symbols);
    }
    require(frame_len() <= 1 << 28,
            "a frame, n_symbols * (fft_len + cp_len), must be at most 268435456 samples",
            frame_len());
}

void framing::validate() const
{
    bits_per_axis(modulation);
    require(guard_carriers >= 0, "guard_carriers must not be negative", guard_carriers);
    require(dc_carriers >= 0, "dc_carriers must not be negative", dc_carriers);
    require(pilot_spacing == 0 || pilot_spacing >= 2,
            "pilot_spacing must be at least 2, or 0 for no pilots",
            pilot_spacing);
}

vector3 direction_of(double azimuth, double elevation)
{
    const double around = azimuth * M_PI / 180, up = elevation * M_PI / 180;
    return {std::sin(around) * std::cos(up), std::cos(around) * std::cos(up), std::sin(up)};
}

std::complex<double> steering(const vector3& position, const vector3& direction)
{
    const double turns =
        std::inner_product(position.begin(), position.end(), direction.begin(), 0.);
    return {std::cos(2 * M_PI * turns), std::sin(2 * M_PI * turns)};
}

std::vector<vector3> antenna_array::rx_elements() const
{
    return positions.empty() ? line_along_x(n_rx, spacing) : positions;
}

std::vector<vector3> antenna_array::tx_elements() const
{
    return tx_positions.empty() ? line_along_x(n_tx, spacing) : tx_positions;
}

void antenna_array::validate() const
{
    require(within(n_rx, 1, 256), "n_rx must be from 1 to 256", n_rx);
    require(within(n_tx, 1, 4096), "n_tx must be from 1 to 4096", n_tx);
    require(within(spacing, 1e-3, 100), "spacing must be from 0.001 to 100 wavelengths", spacing);
    require(within(tx_angle, -90, 90), "tx_angle must be from -90 to 90 degrees", tx_angle);
    require(n_streams() * n_rx <= 1024,
            "tx_positions and the RX elements must make at most 1024 pairs",
            n_streams() * n_rx);
    validate_positions("positions", positions, "n_rx", n_rx);
    validate_positions("tx_positions", tx_positions, "n_tx", n_tx);
    require(tx_positions.empty() || tx_angle == 0,
            "tx_angle must be 0 with tx_positions, whose elements form no beam",
            tx_angle);
}

void target::validate() const
{
    require(within(range, 0, 1e9), "range must be from 0 to 1e9 m", range);
    require(within(velocity, -1e6, 1e6), "velocity must be within +-1e6 m/s", velocity);
    require(within(angle, -180, 180), "angle must be from -180 to 180 degrees", angle);
    require(within(elevation, -90, 90), "elevation must be from -90 to 90 degrees", elevation);
    require(snr_db.has_value() != rcs.has_value(),
            "a target needs exactly one of snr_db and rcs",
            snr_db ? "both" : "neither");
    if (snr_db)
        require(within(*snr_db, -200, 200), "snr_db must be from -200 to 200", *snr_db);
    if (rcs)
        require(*rcs > 0 && *rcs <= 1e9, "rcs must be above 0 and at most 1e9 m^2", *rcs);
    require(
        within(acceleration, -1e4, 1e4), "acceleration must be within +-1e4 m/s^2", acceleration);
    if (phase)
        require(std::isfinite(*phase), "phase must be finite", *phase);
}

void link_budget::validate() const
{
    require(within(tx_power_dbm, -100, 100), "tx_power_dbm must be from -100 to 100", tx_power_dbm);
    require(within(antenna_gain_dbi, -60, 60),
            "antenna_gain_dbi must be from -60 to 60",
            antenna_gain_dbi);
    require(
        within(noise_figure_db, 0, 100), "noise_figure_db must be from 0 to 100", noise_figure_db);
}

void impairments::validate() const
{
    const auto check = [](const std::string& name, std::optional<double> value, int low, int high) {
        if (value)
            require(within(*value, low, high),
                    name + " must be from " + std::to_string(low) + " to " + std::to_string(high),
                    *value);
    };
    check("gain_error_db", gain_error_db, 0, 20);
    check("phase_error_deg", phase_error_deg, 0, 360);
    check("delay_error", delay_error, 0, 2);
    check("ripple_db", ripple_db, 0, 10);
    check("phase_noise_deg", phase_noise_deg, 0, 90);
    check("phase_noise_bandwidth", phase_noise_bandwidth, 1, 1000000000);
    check("iq_image_db", iq_image_db, -200, 0);
    check("dc_offset_db", dc_offset_db, -200, 200);
    check("adc_bits", adc_bits, 1, 24);
    check("backoff_db", backoff_db, -20, 100);
    check("leakage_db", leakage_db, -200, 200);
    check("clutter_db", clutter_db, -200, 200);
}

} // namespace gr::jrc
