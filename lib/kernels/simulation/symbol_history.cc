// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_history.h"
#include "kernels/fft.h"

#include <algorithm>

namespace gr::jrc::kernels {
namespace {

constexpr double series_tolerance = 1e-5;
constexpr double max_drift = 1.0 / 16; // samples, along one series
constexpr int max_terms = 7; // they meet the tolerance an eighth of a sample and that drift away
constexpr double empty_below = 1e-3; // of the mean power; 256-QAM's weakest point has 1e-2
constexpr double edge_slack = 1e-7;  // samples; an exact whole delay must not round past an edge

} // namespace

symbol_history::symbol_history(int fft_len, int max_delay)
    : d_fft_len(fft_len), d_pitch(padded(fft_len)), d_ring(max_delay / fft_len + 3),
      d_derivative(derivative_spectrum(fft_len)), d_transform(fft_len)
{
}

void symbol_history::push(const cfloat* samples, int cp_len, std::optional<double> backoff_db)
{
    for (auto entry = d_series.begin(); entry != d_series.end();)
        entry =
            std::exchange(entry->second.in_use, false) ? std::next(entry) : d_series.erase(entry);
    d_clean.resize(d_fft_len + cp_len);
    std::transform(samples, samples + d_clean.size(), d_clean.begin(), [](cfloat s) {
        return std::isfinite(s.real()) && std::isfinite(s.imag()) ? s : cfloat{};
    });
    symbol& newest = d_ring[d_pushed++ % d_ring.size()];
    newest.cp_len = cp_len;
    transform(newest.spectrum);
    measure_level(newest.spectrum);
    if (backoff_db) {
        compress(sample_power() * from_db(*backoff_db));
        transform(newest.spectrum);
    }

    const cfloat *prefix = d_clean.data(), *tail = prefix + d_fft_len;
    newest.prefix_error.clear();
    if (!std::equal(prefix, prefix + cp_len, tail)) {
        newest.prefix_error.assign(prefix, prefix + cp_len);
        add_scaled(newest.prefix_error.data(), tail, -1, cp_len);
    }
}

void symbol_history::transform(buffer& spectrum)
{
    scale(d_transform.input(),
          d_clean.data() + d_clean.size() - d_fft_len,
          1.0f / d_fft_len,
          d_fft_len);
    spectrum.resize(d_fft_len);
    d_transform.forward({d_transform.input()}, spectrum.data());
}

// Rapp's model of a solid-state amplifier, with a smoothness of 2.
void symbol_history::compress(double saturation_power)
{
    for (auto& sample : d_clean) {
        const double drive = std::norm(cdouble(sample)) / saturation_power;
        sample /= std::sqrt(std::sqrt(1 + drive * drive));
    }
}

void symbol_history::measure_level(const buffer& spectrum)
{
    const double power = precise_inner(spectrum.data(), spectrum.data(), d_fft_len).real();
    if (power == 0)
        return;
    d_energy += power * d_fft_len;
    d_samples += d_fft_len;
    d_carriers += std::count_if(spectrum.begin(), spectrum.end(), [&](cfloat carrier) {
        return std::norm(cdouble(carrier)) > empty_below * power / d_fft_len;
    });
}

void symbol_history::read(double delay, double stretch, const cfloat* response, cfloat* out)
{
    const int len = d_clean.size();
    const std::int64_t depth = std::min<std::int64_t>(d_pushed - d_first_kept, d_ring.size());
    int end = len;
    std::int64_t earlier = 0; // by which a symbol starts before the newest
    for (std::int64_t number = d_pushed - 1; number >= d_pushed - depth && end > 0; number--) {
        if (number < d_pushed - 1)
            earlier += d_fft_len + d_ring[number % d_ring.size()].cp_len;
        const double edge = std::ceil((delay - earlier) / (1 + stretch) - edge_slack);
        const int begin = std::clamp<double>(edge, 0, len);
        if (begin < end)
            evaluate(number,
                     begin * (1 + stretch) - delay + earlier,
                     stretch,
                     response,
                     out + begin,
                     end - begin);
        end = begin;
    }
    std::fill_n(out, end, cfloat{});
}

// Of a symbol through a response, so many quarters after each sample.
const cfloat*
symbol_history::coefficients(std::int64_t number, const cfloat* response, int quarter, int n_rows)
{
    const std::tuple key(number, response, quarter);
    auto entry = d_series.find(key);
    if (entry == d_series.end()) {
        series fresh{d_ring[number % d_ring.size()].spectrum,
                     scratch<cfloat>(std::size_t{max_terms} * d_pitch)};
        cfloat* spectrum = fresh.next_spectrum.data();
        assign(spectrum, product(spectrum, response), d_fft_len);
        delay_spectrum(spectrum, spectrum, -quarter / 4.0, d_fft_len);
        entry = d_series.emplace(key, std::move(fresh)).first;
    }
    series& known = entry->second;
    known.in_use = true;
    for (cfloat* spectrum = known.next_spectrum.data(); known.n_rows < n_rows;) {
        d_transform.inverse({spectrum}, known.rows + known.n_rows++ * d_pitch);
        assign(spectrum, product(spectrum, d_derivative.data()), d_fft_len);
        scale(spectrum, spectrum, 1.0f / known.n_rows, d_fft_len);
    }
    return known.rows;
}

// out[i] = symbol(first + i (1 + stretch)), in pieces that each drift little against the samples.
void symbol_history::evaluate(std::int64_t number,
                              double first,
                              double stretch,
                              const cfloat* response,
                              cfloat* out,
                              int count)
{
    const symbol& source = d_ring[number % d_ring.size()];
    const int longest = std::clamp<double>(max_drift / std::abs(stretch), 1, d_fft_len);
    for (int start = 0, len = 0; start < count; start += len) {
        const double place = first + start * (1 + stretch) - source.cp_len;
        const long quarters = std::lround(4 * place);
        const int quarter = wrapped(quarters, 4),
                  index = wrapped((quarters - quarter) / 4, d_fft_len);
        const double offset = place - quarters / 4.0;
        len = std::min({longest, count - start, d_fft_len - index});

        const double reach = M_PI * (std::abs(offset) + std::abs(stretch) * (len - 1));
        int n_terms = 0;
        for (double bound = 1; bound > series_tolerance && n_terms < max_terms;)
            bound *= reach / ++n_terms;
        const cfloat* terms = coefficients(number, response, quarter, n_terms) + index;
        polynomial(out + start, {terms, n_terms, d_pitch}, offset, stretch, len);
    }

    // This part is not a sum of the symbol's tones, and moves by whole samples. A response leaves
    // it out.
    const long nearest = std::lround(first), n_errors = source.prefix_error.size();
    for (long i = 0; !response && i < count && nearest + i < n_errors; i++)
        out[i] += source.prefix_error[nearest + i];
}

} // namespace gr::jrc::kernels
