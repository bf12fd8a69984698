// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loops.h"

namespace gr::jrc::kernels {

enum class fft_kind { forward, inverse, columns };

//! The tables for simd/fft_loops.cc, which stay for good. Null if it cannot do this length here.
const fft_tables* tables_for(int len, fft_kind kind);

} // namespace gr::jrc::kernels
