// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"
#include "tap_basis.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::jrc::kernels {
namespace {

constexpr int max_steps = 200;
constexpr double rounding_floor = 1e-12; // of the input's energy; single precision ends here

} // namespace

//! Conjugate gradients on one symbol's normal equations, with each CFO's own Gram matrix as the
//! preconditioner. A symbol's vectors stay in cache through all its steps.
class tap_basis::solver
{
public:
    solver(const tap_basis& basis, const std::vector<double>& cfos)
        : taps(cfos.size() * basis.n_unknowns()), d_basis(basis), d_len(basis.d_fft_len),
          d_n_taps(basis.d_n_taps), d_width(basis.n_unknowns()), d_gradient(taps.size()),
          d_step(taps.size()), d_direction(taps.size()), d_image(d_len),
          d_previous(cfos.size() * d_len)
    {
        for (const double cfo : cfos)
            phase_ramp(d_rotations.emplace_back(d_len).data(), d_len, 0, cfo / d_len);
    }

    //! Fit `taps` to this symbol, and write what they leave of y. Symbols come in order.
    void solve(int symbol, const cfloat* y, double tolerance, cfloat* residue)
    {
        const int size = taps.size();
        const float ridge = d_basis.d_grams[symbol].ridge;
        const double negligible = rounding_floor * inner(y, y, d_len).real();
        std::copy_n(y, d_len, residue);
        const bool preconditioner_is_exact =
            d_rotations.size() == 1 && (d_width == d_n_taps || !d_basis.d_grams[symbol].inverse);
        if (symbol == 0 || preconditioner_is_exact)
            std::fill(taps.begin(), taps.end(), cfloat{});
        else
            start_from_previous(symbol, residue);

        double previous_slope = 0;
        for (int step = 0; step < (preconditioner_is_exact ? 1 : max_steps); step++) {
            find_gradient(symbol, residue, ridge);
            const double slope = inner(d_step.data(), d_gradient.data(), size).real();
            if (!(slope > negligible))
                return;
            if (step > 0)
                add_scaled(d_step.data(), d_direction.data(), slope / previous_slope, size);
            d_direction.swap(d_step);
            previous_slope = slope;

            const cfloat* image = synthesise(symbol, d_direction);
            const double curvature =
                inner(image, image, d_len).real() +
                ridge * inner(d_direction.data(), d_direction.data(), size).real();
            const float length = slope / curvature;
            add_scaled(taps.data(), d_direction.data(), length, size);
            add_scaled(residue, image, -length, d_len);
            if (length * slope < tolerance * inner(residue, residue, d_len).real())
                return;
        }
    }

    buffer taps; // [cfo][unknown]

private:
    const cfloat* tail(int unknown) const
    {
        return &d_basis.d_tails[std::size_t(unknown - d_n_taps) * (d_len - d_n_taps)];
    }

    // X h
    const cfloat* convolve(int symbol, const cfloat* values) const
    {
        auto& [forward, inverse] = transforms_of(d_len);
        cfloat* beyond = std::copy_n(values, d_n_taps, forward.get_inbuf());
        std::fill_n(beyond, d_len - d_n_taps, cfloat{});
        for (int j = d_n_taps; j < d_width; j++)
            add_scaled(beyond, tail(j), values[j], d_len - d_n_taps);
        forward.execute();
        multiply(inverse.get_inbuf(), forward.get_outbuf(), d_basis.spectrum(symbol), d_len);
        inverse.execute();
        return inverse.get_outbuf();
    }

    // An echo's channel is nearly the previous symbol's, turned. Starting there saves most steps.
    void start_from_previous(int symbol, cfloat* residue)
    {
        const int n = d_rotations.size();
        Eigen::MatrixXcd gram(n, n);
        Eigen::VectorXcd matched(n);
        const auto image = [this](int p) { return &d_previous[std::size_t(p) * d_len]; };
        for (int p = 0; p < n; p++) {
            multiply(image(p), convolve(symbol, &taps[p * d_width]), d_rotations[p].data(), d_len);
            matched(p) = inner(residue, image(p), d_len);
            for (int q = 0; q <= p; q++)
                gram(p, q) = inner(image(q), image(p), d_len);
        }
        const Eigen::VectorXcd factors = gram.ldlt().solve(matched);
        for (int p = 0; p < n; p++) {
            scale(&taps[p * d_width], &taps[p * d_width], cfloat(factors(p)), d_width);
            add_scaled(residue, image(p), -cfloat(factors(p)), d_len);
        }
    }

    const cfloat* synthesise(int symbol, const buffer& values)
    {
        std::fill(d_image.begin(), d_image.end(), cfloat{});
        for (std::size_t p = 0; p < d_rotations.size(); p++)
            add_product(d_image.data(),
                        convolve(symbol, &values[p * d_width]),
                        d_rotations[p].data(),
                        d_len);
        return d_image.data();
    }

    void find_gradient(int symbol, const cfloat* residue, float ridge)
    {
        auto& forward = transforms_of(d_len).forward;
        for (std::size_t p = 0; p < d_rotations.size(); p++) {
            cfloat* gradient = &d_gradient[p * d_width];
            multiply_conjugate(forward.get_inbuf(), residue, d_rotations[p].data(), d_len);
            forward.execute();
            const cfloat* matched = d_basis.correlate(symbol, forward.get_outbuf(), 0);
            std::copy_n(matched, d_n_taps, gradient);
            for (int j = d_n_taps; j < d_width; j++)
                gradient[j] = inner(matched + d_n_taps, tail(j), d_len - d_n_taps);
            add_scaled(gradient, &taps[p * d_width], -ridge, d_width);

            cfloat* step = &d_step[p * d_width];
            d_basis.divide_by_gram(symbol, gradient, step);
            scale(step + d_n_taps,
                  gradient + d_n_taps,
                  d_basis.d_grams[symbol].reciprocal,
                  d_width - d_n_taps);
        }
    }

    const tap_basis& d_basis;
    const int d_len, d_n_taps, d_width;
    std::vector<buffer> d_rotations;
    buffer d_gradient, d_step, d_direction, d_image, d_previous;
};

void tap_basis::fit(const cube& y,
                    const std::vector<double>& cfos,
                    double tolerance,
                    cfloat* taps,
                    cfloat* residue) const
{
    solver work(*this, cfos);
    const int n_cfos = cfos.size(), width = n_unknowns();
    const cube layout{taps, y.n_channels * n_cfos, y.n_symbols, width};
    for (int i = 0; i < y.n_channels; i++)
        for (int m = 0; m < y.n_symbols; m++) {
            work.solve(m, y.row(i, m), tolerance, residue + y.offset(i, m));
            for (int p = 0; p < n_cfos; p++)
                std::copy_n(&work.taps[p * width], width, taps + layout.offset(i * n_cfos + p, m));
        }
}

} // namespace gr::jrc::kernels
