// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "vector_ops.h"

struct fftwf_plan_s;

namespace gr::jrc::kernels {

//! A transform with the products before and after it.
struct fft_job {
    operand in;
    cfloat* out = nullptr;
    double delay = 0; //!< in samples, of the spectrum `in`
    const cfloat* out_factors = nullptr;
    int n_out = 1 << 30; //!< only so many are wanted
};

//! FFTW's unnormalised transforms of one length. Each object serves one thread at a time.
class fft
{
public:
    explicit fft(int len);

    //! Without `out`, the result stays in this object until the next transform.
    cfloat* forward(operand in, cfloat* out = nullptr) { return execute(d_forward, {in, out}); }
    cfloat* inverse(operand in, cfloat* out = nullptr) { return execute(d_inverse, {in, out}); }
    cfloat* forward_as(const fft_job& job) { return execute(d_forward, job); }
    cfloat* inverse_as(const fft_job& job) { return execute(d_inverse, job); }

    //! Room to put an input together.
    cfloat* input() { return d_input; }

private:
    cfloat* execute(fftwf_plan_s* plan, fft_job job);

    int d_len;
    fftwf_plan_s *d_forward, *d_inverse;
    scratch<cfloat> d_input, d_output, d_work;
};

//! A forward FFT down every column of a matrix, in place. Rows are padded(n_columns) apart.
void transform_columns(cfloat* cells, int n_rows, int n_columns);

//! The signed frequency of an FFT bin: subcarriers are centred on DC.
inline int frequency_of(int bin, int len)
{
    return 2 * bin < len ? bin : bin - len;
}

//! The spectrum, in FFT order, that takes the derivative per sample.
buffer derivative_spectrum(int len);

inline int wrapped(long index, int len)
{
    return static_cast<int>((index % len + len) % len);
}

} // namespace gr::jrc::kernels
