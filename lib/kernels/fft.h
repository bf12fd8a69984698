// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>

#include <memory>

struct fftwf_plan_s;

namespace gr::jrc::kernels {

//! Unnormalised transforms of one length, each with its own aligned buffers.
struct transforms {
    explicit transforms(int len) : forward(len), inverse(len) {}
    gr::fft::fft_complex_fwd forward;
    gr::fft::fft_complex_rev inverse;
};

//! The calling thread's transforms, planned on first use. Any kernel may overwrite their buffers.
transforms& transforms_of(int len);

//! A forward FFT down every column of a matrix, in place.
class column_transform
{
public:
    column_transform(int n_rows, int n_columns);

    gr_complex* row(int index)
    {
        return d_cells.data() + static_cast<std::size_t>(index) * d_pitch;
    }
    void execute();

private:
    int d_pitch;
    volk::vector<gr_complex> d_cells;
    std::shared_ptr<fftwf_plan_s> d_plan;
};

//! The calling thread's, planned on first use.
column_transform& column_transform_of(int n_rows, int n_columns);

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
