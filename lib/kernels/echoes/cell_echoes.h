// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/reference.h"

// Echoes that lie on the cells of a delay-Doppler map, at a cost that hardly depends on their
// number.
namespace gr::jrc::kernels {

//! In rising order of their taps.
struct cell_list {
    const int *rows, *taps;
    int count;
};

/*!
 * For each tap on its own, solve (G + diag(ridges)) out = matched, both [cell][channel].
 *
 * For cells in rows i and j, G is slow[i - j] times the inner product of fast[i] and fast[j], which
 * have n_fast values. slow[-d] stands for conj(slow[d]).
 */
void solve_cells(const cell_list& cells,
                 const double* ridges,
                 const cdouble* slow,
                 const double* fast,
                 int n_fast,
                 const cfloat* matched,
                 int n_channels,
                 cfloat* out);

/*!
 * out = y less the cells' echoes, with gains [cell][channel]. In symbol m, that of row r and tap t
 * is
 *
 * s_m(n - first_tap - t) exp(j 2 pi (first_row + r) m / period) times the sum over p of
 * weights[r][p] shapes[p][m][n], where s_m is row m of tx, which may be longer than y's. The
 * symbols of the shapes repeat.
 */
void subtract_cells(const reference& tx,
                    const cell_list& cells,
                    int first_row,
                    int first_tap,
                    int period,
                    const cfloat* weights,
                    const cube& shapes,
                    const cfloat* gains,
                    const cube& y,
                    cfloat* out);

} // namespace gr::jrc::kernels
