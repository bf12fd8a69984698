// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The instruction sets for which Highway compiles the loops: AVX-512, AVX2, one kind of SSE, NEON,
// and plain C++ for any other processor. Each further one lengthens the build, and SVE's vectors
// cannot form arrays.
#define HWY_DISABLED_TARGETS                                                                       \
    (~(HWY_AVX3 | HWY_AVX2 | (HWY_SSE2 ? HWY_SSE2 : HWY_SSSE3) | HWY_NEON | HWY_NEON_WITHOUT_AES | \
       HWY_EMU128))

// With older GCCs Highway would fall back on vectors of one lane, which hold no complex sample.
#define HWY_BROKEN_EMU128 0

// Under the sanitizers, plain C++ vectors take longer to compile than all the others together.
#ifdef __SANITIZE_ADDRESS__
#define HWY_WANT_SSSE3 1
#endif

#include <hwy/detect_targets.h>

// Highway 1.0.3 lacks these.
#ifndef HWY_SSE2
#define HWY_SSE2 0
#endif
#ifndef HWY_NEON_WITHOUT_AES
#define HWY_NEON_WITHOUT_AES 0
#endif
