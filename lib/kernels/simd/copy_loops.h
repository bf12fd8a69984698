// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/vector_ops.h"

namespace gr::jrc::kernels {

//! Copy samples for another thread, and return the sum of |in|^2 in single precision.
float copy_past_caches(cfloat* out, const cfloat* in, int len);

//! Copy in[sample][channel] to out[channel][sample], for another thread.
void deinterleave(cfloat* const* out, const cfloat* in, int n_channels, int len);

} // namespace gr::jrc::kernels
