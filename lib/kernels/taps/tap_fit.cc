// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/fft.h"
#include "tap_basis.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::jrc::kernels {
namespace {

constexpr int max_steps = 200, n_sweeps = 3;
constexpr double rounding_error = 1e-12; // of the input's energy; single precision ends here

} // namespace

/*!
 * Solves one symbol's normal equations, whose vectors stay in cache through all steps.
 *
 * A step fits each CFO alone. The result, less its share in the previous step, is taken at the best
 * length, which is conjugate gradients. In the first steps each CFO is fitted to what the ones
 * before it leave (Gauss-Seidel): that gains twice as much, but would stall later.
 */
class tap_basis::solver
{
public:
    solver(const tap_basis& basis, const std::vector<double>& cfos)
        : taps(cfos.size() * basis.n_unknowns()), d_basis(basis), d_len(basis.d_fft_len),
          d_n_taps(basis.d_n_taps), d_width(basis.n_unknowns()), d_gradient(d_width),
          d_forecast(taps.size()), d_residue(d_len), d_left(d_len), d_images(cfos.size() * d_len),
          d_step{buffer(taps.size()), buffer(d_len)}, d_last_step(d_step),
          d_tail_sums(basis.d_n_tails), d_transform(d_len)
    {
        for (const double cfo : cfos)
            turn(d_rotations.emplace_back(d_len).data(), nullptr, 0, cfo / d_len, d_len);
    }

    //! Fit `taps` to this symbol, and write what they leave of y if asked. Symbols come in order.
    void solve(int symbol, const cfloat* y, double tolerance, cfloat* residue)
    {
        const gram& own = d_basis.d_grams[symbol];
        d_ridge = own.ridge;
        if (d_rotations.size() == 1 && (d_width == d_n_taps || !own.inverse)) {
            std::fill(taps.begin(), taps.end(), cfloat{});
            fit_alone(symbol, 0, y, residue != nullptr, taps.data()); // exact
            if (residue)
                subtract(residue, y, echo(symbol, taps, 0), d_len);
            d_forecast = taps;
            return;
        }
        residue = residue ? residue : d_residue.data();
        start_from_forecast(symbol, y, residue);

        const double negligible = rounding_error * inner(y, y, d_len).real();
        double last_gain = 0;
        for (int count = 0; count < max_steps; count++) {
            const double gain = take_step(symbol, count, residue);
            const double next_gain = gain < last_gain ? gain * gain / last_gain : gain;
            if (!(next_gain >
                  std::max(negligible, tolerance * inner(residue, residue, d_len).real())))
                break;
            last_gain = gain;
        }
        // The sum with the forecast has less of this symbol's noise.
        add(d_forecast.data(), {taps.data()}, taps.size()); // its scale is fitted anew
    }

    buffer taps; // [cfo][unknown]

private:
    //! A change of the taps, and what it changes in the samples.
    struct step {
        buffer taps, image;
    };

    //! X h_p as an operand, whose factors turn it by D(cfo_p).
    operand echo(int symbol, const buffer& values, int p)
    {
        const cfloat* own = &values[p * d_width];
        const int start = d_basis.d_tails_start;
        cfloat* response = d_transform.input();
        mix({response + start}, {nullptr}, own + d_n_taps, d_basis.tails(), d_len - start);
        std::copy_n(own, d_n_taps, response);
        const cfloat* carriers = d_transform.forward({response});
        return product(d_transform.inverse(product(carriers, d_basis.spectrum(symbol))),
                       d_rotations[p].data());
    }

    // An echo's channel is nearly the previous symbol's, turned. Starting there saves most steps.
    void start_from_forecast(int symbol, const cfloat* y, cfloat* residue)
    {
        const int n = d_rotations.size();
        const rows images{d_images.data(), n, d_len};
        for (int p = 0; p < n; p++)
            assign(&d_images[std::size_t(p) * d_len], echo(symbol, d_forecast, p), d_len);
        Eigen::MatrixXcd gram = Eigen::MatrixXcd::Zero(n, n);
        Eigen::VectorXcd matched = Eigen::VectorXcd::Zero(n);
        add_inner_products(gram.data(), images, images, d_len); // read by columns, it is conjugated
        add_inner_products(matched.data(), {y}, images, d_len);
        const Eigen::VectorXcf negated = -gram.ldlt().solve(matched).cast<cfloat>();
        mix({residue}, {y}, negated.data(), images, d_len);
        for (int p = 0; p < n; p++)
            scale(&d_forecast[p * d_width], &d_forecast[p * d_width], -negated(p), d_width);
        taps = d_forecast;
    }

    //! The change of one CFO's unknowns that best explains the residue.
    void fit_alone(int symbol, int p, const cfloat* residue, bool with_tails, cfloat* change)
    {
        // X^H D(cfo_p)^H residue
        const cfloat* received =
            d_transform.forward(conjugate_product(residue, d_rotations[p].data()));
        const cfloat* matched =
            d_transform.inverse(conjugate_product(received, d_basis.spectrum(symbol)));
        std::fill(d_tail_sums.begin(), d_tail_sums.end(), cdouble{});
        if (const int start = d_basis.d_tails_start; with_tails)
            add_inner_products(
                d_tail_sums.data(), d_basis.tails(), {matched + start}, d_len - start);
        std::transform(d_tail_sums.begin(),
                       d_tail_sums.end(),
                       std::copy_n(matched, d_n_taps, d_gradient.begin()),
                       [](cdouble sum) { return cfloat(std::conj(sum)); });
        if (d_ridge > 0)
            add_scaled(d_gradient.data(), &taps[p * d_width], float(-d_ridge), d_width);
        d_basis.divide_by_gram(symbol, d_gradient.data(), change);
        scale(change + d_n_taps,
              d_gradient.data() + d_n_taps,
              d_basis.d_grams[symbol].reciprocal,
              d_width - d_n_taps);
    }

    //! Returns the energy by which the residue falls.
    double take_step(int symbol, int count, cfloat* residue)
    {
        const cfloat* left = residue;
        for (std::size_t p = 0; p < d_rotations.size(); p++) {
            if (p > 0 && count < n_sweeps) {
                subtract(d_left.data(), residue, {d_step.image.data()}, d_len);
                left = d_left.data();
            }
            fit_alone(symbol, p, left, true, &d_step.taps[p * d_width]);
            (p == 0 ? assign : add)(d_step.image.data(), echo(symbol, d_step.taps, p), d_len);
        }
        if (count != 0 && count != n_sweeps) {
            const cfloat share(overlap(d_step, d_last_step) / d_last_size);
            add_scaled(d_step.taps.data(), d_last_step.taps.data(), -share, taps.size());
            add_scaled(d_step.image.data(), d_last_step.image.data(), -share, d_len);
        }

        d_last_size = overlap(d_step, d_step).real();
        if (!(d_last_size > 0))
            return 0;
        const cdouble slope =
            inner(residue, d_step.image.data(), d_len) - penalty(taps, d_step.taps);
        const cfloat length(slope / d_last_size);
        add_scaled(taps.data(), d_step.taps.data(), length, taps.size());
        add_scaled(residue, d_step.image.data(), -length, d_len);
        std::swap(d_step, d_last_step);
        return std::norm(slope) / d_last_size;
    }

    cdouble penalty(const buffer& a, const buffer& b) const
    {
        return d_ridge > 0 ? d_ridge * inner(a.data(), b.data(), a.size()) : 0;
    }

    cdouble overlap(const step& a, const step& b) const
    {
        return inner(a.image.data(), b.image.data(), d_len) + penalty(a.taps, b.taps);
    }

    const tap_basis& d_basis;
    const int d_len, d_n_taps, d_width;
    std::vector<buffer> d_rotations;
    buffer d_gradient, d_forecast, d_residue, d_left, d_images;
    step d_step, d_last_step;
    double d_ridge = 0, d_last_size = 0;
    std::vector<cdouble> d_tail_sums;
    fft d_transform;
};

void tap_basis::fit(const cube& y,
                    const std::vector<double>& cfos,
                    double tolerance,
                    cfloat* taps,
                    cfloat* residue) const
{
    const int n_cfos = cfos.size();
    const cube layout{taps, y.n_channels * n_cfos, y.n_symbols, d_n_taps};
    for (int i = 0; i < y.n_channels; i++) {
        solver work(*this, cfos);
        for (int m = 0; m < y.n_symbols; m++) {
            read_ahead(m);
            kernels::read_ahead(y.channel(i), m);
            work.solve(m, y.row(i, m), tolerance, residue ? residue + y.offset(i, m) : nullptr);
            for (int p = 0; p < n_cfos; p++)
                std::copy_n(&work.taps[p * n_unknowns()],
                            d_n_taps,
                            taps + layout.offset(i * n_cfos + p, m));
        }
    }
}

} // namespace gr::jrc::kernels
