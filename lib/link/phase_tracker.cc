// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_tracker.h"
#include "kernels/simd/power_loops.h"

#include <algorithm>

namespace gr::jrc::link {
namespace {

using namespace kernels;

// What the filter expects, as standard deviations.
constexpr double phase_noise = 0.025; // radians a symbol
constexpr double cfo_change = 1e-3;   // radians a symbol, from one symbol to the next
constexpr double clock_error = 50e-6;

constexpr float least_power = 1e-8f; // single precision, at unit power

//! A Kalman filter for a value that changes at a rate.
struct drifting_value {
    double variance, rate_variance;
    double jitter = 0, rate_jitter = 0; //!< standard deviations, from one symbol to the next
    double value = 0, rate = 0, covariance = 0;

    //! With a measurement of `gradient / information` off the value, of variance 1 / information.
    void correct(double gradient, double information)
    {
        const double shrink = 1 / (1 + information * variance);
        value += variance * gradient * shrink;
        rate += covariance * gradient * shrink;
        rate_variance -= covariance * covariance * information * shrink;
        covariance *= shrink;
        variance *= shrink;
    }

    void predict()
    {
        value += rate;
        variance += 2 * covariance + rate_variance + jitter * jitter;
        covariance += rate_variance;
        rate_variance += rate_jitter * rate_jitter;
    }
};

//! The phase height + slope * offsets[c] of a symbol's cells.
class phase_line
{
public:
    phase_line(const std::vector<int>& carriers,
               const std::vector<float>& powers,
               double noise,
               double stride)
        : d_sloped(carriers.size()), d_run_ends(run_ends(carriers))
    {
        // About the band's centre of power, height and slope can be measured one by one.
        double total = 0, moment = 0, spread = 0;
        for (std::size_t c = 0; c < carriers.size(); c++) {
            total += powers[c];
            moment += powers[c] * carriers[c];
        }
        for (const int carrier : carriers)
            spread += std::norm(d_offsets.emplace_back(carrier - moment / total));
        d_height = {1, stride * stride * 2 * noise / total, phase_noise, cfo_change};
        d_slope = {carriers.size() / spread, std::pow(2 * M_PI * clock_error * stride, 2)};
    }

    double height() const { return d_height.value; }

    void turn_back(cfloat* out, const cfloat* cells) const
    {
        int first = 0;
        for (const int end : d_run_ends) {
            const double start = d_height.value + d_slope.value * d_offsets[first].real();
            const double turn_of = -1 / (2 * M_PI);
            turn(out + first, cells + first, start * turn_of, d_slope.value * turn_of, end - first);
            first = end;
        }
    }

    //! `misses` are how far the cells, turned back, lie from the `models` of them.
    void correct(const buffer& misses, const buffer& models, double noise)
    {
        const int n = d_offsets.size();
        assign(d_sloped.data(), product(models.data(), d_offsets.data()), n);
        const auto correct_along = [&](const buffer& shape, drifting_value& value) {
            value.correct(2 * inner(misses.data(), shape.data(), n).imag() / noise,
                          2 * inner(shape.data(), shape.data(), n).real() / noise);
        };
        correct_along(models, d_height);
        correct_along(d_sloped, d_slope);
    }

    void predict()
    {
        d_height.predict();
        d_slope.predict();
    }

private:
    buffer d_offsets, d_sloped;
    std::vector<int> d_run_ends; // of neighbouring subcarriers; those around DC may be empty
    drifting_value d_height{}, d_slope{};
};

} // namespace

tracked_frame
track_phase(gr_complex* cells, const frame_format& format, const first_estimate& channel)
{
    const int n = format.carriers().size(), n_symbols = format.known().size() / n;
    std::vector<float> powers(n);
    buffer inverse(n), guess(n), sent(n), models(n), misses(n), trusted(n);
    double total = 0;
    for (int c = 0; c < n; c++) {
        total += powers[c] = std::norm(channel.response[c]) + least_power;
        inverse[c] = std::conj(channel.response[c]) / powers[c];
    }
    const double spoilt_above = total / 2 + 2 * channel.noise * n;

    const double stride = 1 + double(format.wave().cp_len) / format.wave().fft_len;
    phase_line line(format.carriers(), powers, channel.noise, stride);
    tracked_frame frame{{}, {}, std::vector<gr_complex>(n), std::vector<float>(n)};
    const buffer trust(channel.trust, channel.trust + n);
    for (int m = 0; m < n_symbols; m++, cells += n) {
        line.turn_back(guess.data(), cells);
        assign(sent.data(), product(guess.data(), inverse.data()), n);
        move_to_nearest_points(sent.data(), format.axis_bits(), n);
        assign(trusted.data(), product(sent.data(), trust.data()), n);
        for (const int c : format.without_payload(m)) {
            trusted[c] = format.known()[m * n + c]; // zero in the header
            sent[c] = trusted[c] != cfloat{} ? trusted[c] : sent[c];
        }

        const operand expected = product(sent.data(), channel.response);
        subtract(misses.data(), guess.data(), expected, n);
        const bool intact =
            m < preamble_symbols || inner(misses.data(), misses.data(), n).real() < spoilt_above;
        if (intact) {
            assign(models.data(), product(trusted.data(), channel.response), n);
            line.correct(misses, models, channel.noise);
        }
        line.turn_back(cells, cells);
        if (intact) {
            subtract(misses.data(), cells, expected, n);
            add(frame.errors.data(), conjugate_product(misses.data(), trusted.data()), n);
            tally_powers(frame.counts.data(), trusted.data(), n);
        }
        frame.phases.push_back(line.height());
        frame.intact.push_back(intact);
        line.predict();
    }
    return frame;
}

} // namespace gr::jrc::link
