// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>

namespace gr::jrc::kernels {

//! Unnormalised transforms of one length, each with its own aligned buffers.
struct transforms {
    explicit transforms(int len) : forward(len), inverse(len) {}
    gr::fft::fft_complex_fwd forward;
    gr::fft::fft_complex_rev inverse;
};

//! The calling thread's transforms, planned on first use. Any kernel may overwrite their buffers.
transforms& transforms_of(int len);

//! The signed frequency of an FFT bin: subcarriers are centred on DC.
inline int frequency_of(int bin, int len)
{
    return 2 * bin < len ? bin : bin - len;
}

inline int wrapped(long index, int len)
{
    return static_cast<int>((index % len + len) % len);
}

} // namespace gr::jrc::kernels
