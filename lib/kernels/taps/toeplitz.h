// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

#include <vector>

namespace gr::jrc::kernels {

/*!
 * The inverse of a positive definite Hermitian Toeplitz matrix, applied by FFTs.
 *
 * Levinson's recursion gives the inverse's first column, and the Gohberg-Semencul formula gives
 * the whole inverse from it: A A^H - B B^H, with A and B lower triangular Toeplitz.
 */
class toeplitz_inverse
{
public:
    explicit toeplitz_inverse(const std::vector<cdouble>& first_column);

    void apply(const cfloat* in, cfloat* out) const;
    double trace() const { return d_trace; }

private:
    int d_order, d_fft_len;
    buffer d_factors[2]; // the spectra of A and B
    double d_trace = 0;
};

} // namespace gr::jrc::kernels
