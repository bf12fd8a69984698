// SPDX-License-Identifier: GPL-3.0-or-later
#include "energy.h"
#include "kernels/simd/copy_loops.h"

namespace gr::jrc::kernels {
namespace {

//! The `quick` sum of |y|^2 in single precision, or one in double if that cannot be trusted.
double checked_energy(double quick, const cfloat* y, int len)
{
    return fits_floats(quick) ? quick : precise_inner(y, y, len).real();
}

} // namespace

double copy_with_energy(cfloat* out, const cfloat* y, int len)
{
    return checked_energy(copy_past_caches(out, y, len), y, len);
}

void energy(const cube& y, double* out)
{
    const int len = y.offset(1, 0);
    for (int i = 0; i < y.n_channels; i++)
        out[i] = checked_energy(inner(y.row(i, 0), y.row(i, 0), len).real(), y.row(i, 0), len);
}

double normalise(const cube& y, cfloat* out)
{
    double first;
    energy({y.data, 1, y.n_symbols, y.len}, &first);
    const double rms = std::sqrt(first / y.offset(1, 0));
    if (!std::isnormal(float(1 / rms)))
        return 0;
    for (int i = 0; i < y.n_channels; i++)
        scale(out + y.offset(i, 0), y.row(i, 0), 1 / rms, y.offset(1, 0));
    return rms;
}

} // namespace gr::jrc::kernels
