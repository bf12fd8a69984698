// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

namespace gr::jrc::kernels {

//! Copy y for another thread, and return the sum of |y|^2.
double copy_with_energy(cfloat* out, const cfloat* y, int len);

//! out[i] = the sum of |y_i|^2.
void energy(const cube& y, double* out);

//! out = y over the RMS of its first channel, which is returned; 0, with no output, if there is
//! none.
double normalise(const cube& y, cfloat* out);

//! Whether no square in a sum of this size can have left the range of a float.
inline bool fits_floats(double sum)
{
    return sum > 1e-20 && sum < 1e30;
}

} // namespace gr::jrc::kernels
