// SPDX-License-Identifier: GPL-3.0-or-later
#include "cell_echoes.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <numeric>

namespace gr::jrc::kernels {

void solve_cells(const cell_list& cells,
                 const double* ridges,
                 const cdouble* slow,
                 const double* fast,
                 int n_fast,
                 const cfloat* matched,
                 int n_channels,
                 cfloat* out)
{
    using by_cell = Eigen::Matrix<cfloat, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    for (int first = 0, count; first < cells.count; first += count) {
        const int *taps = cells.taps + first, *rows = cells.rows + first;
        count = std::upper_bound(taps, cells.taps + cells.count, *taps) - taps;
        Eigen::MatrixXcd gram(count, count);
        for (int j = 0; j < count; j++) {
            const double* own = fast + std::ptrdiff_t{rows[j]} * n_fast;
            for (int i = j; i < count; i++) {
                const int apart = rows[i] - rows[j];
                gram(i, j) = (apart < 0 ? std::conj(slow[-apart]) : slow[apart]) *
                             std::inner_product(own, own + n_fast, own + apart * n_fast, 0.0);
            }
            gram(j, j) += ridges[first + j];
        }
        const std::ptrdiff_t at = std::ptrdiff_t{first} * n_channels;
        Eigen::Map<by_cell>(out + at, count, n_channels) =
            Eigen::LLT<Eigen::Ref<Eigen::MatrixXcd>>(gram)
                .solve(Eigen::Map<const by_cell>(matched + at, count, n_channels).cast<cdouble>())
                .cast<cfloat>();
    }
}

} // namespace gr::jrc::kernels
