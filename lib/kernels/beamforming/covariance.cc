// SPDX-License-Identifier: GPL-3.0-or-later
#include "covariance.h"
#include "kernels/capture/energy.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::jrc::kernels {
namespace {

// Sums in single precision are good to 3e-8, so this weak a direction is still good to 0.3 %.
constexpr double weakest_in_floats = 1e-5;

bool is_precise_enough(const cdouble* covariance, int n)
{
    const Eigen::Map<const Eigen::MatrixXcd> matrix(covariance, n, n);
    const double mean = matrix.trace().real() / n;
    return fits_floats(mean) &&
           matrix.ldlt().vectorD().real().minCoeff() > weakest_in_floats * mean;
}

} // namespace

void mirror_lower(cdouble* matrix, int size)
{
    for (int i = 0; i < size; i++) {
        matrix[i * size + i].imag(0);
        for (int j = 0; j < i; j++)
            matrix[j * size + i] = std::conj(matrix[i * size + j]);
    }
}

void covariance(const cube& y, int step, cdouble* out)
{
    const int n = y.n_channels;
    std::fill_n(out, n * n, cdouble{});
    for (int m = 0; m < y.n_symbols; m += step)
        add_inner_products(out, y.symbol(m), y.symbol(m), y.len, true);
    mirror_lower(out, n);
    if (is_precise_enough(out, n))
        return;

    std::fill_n(out, n * n, cdouble{});
    for (int m = 0; m < y.n_symbols; m += step)
        for (int i = 0; i < n; i++)
            for (int j = 0; j <= i; j++)
                out[i * n + j] += precise_inner(y.row(i, m), y.row(j, m), y.len);
    mirror_lower(out, n);
}

} // namespace gr::jrc::kernels
