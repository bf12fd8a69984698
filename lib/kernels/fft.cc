// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <tuple>

namespace gr::jrc::kernels {
namespace {

constexpr int strip = 16; // columns transformed together

fftwf_complex* raw(const cfloat* samples)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<cfloat*>(samples));
}

bool is_aligned(const cfloat* samples)
{
    return fftwf_alignment_of(*raw(samples)) == 0;
}

//! With each of its FFTs, GNU Radio sets FFTW up, reads the wisdom in the user's home folder, and
//! writes it back with all that was planned since.
void exchange_wisdom()
{
    const gr::fft::fft_complex_fwd any(2);
}

/*!
 * The plan for one row if `pitch` is 0, or else for a strip of columns in place. All threads share
 * it. Plans are small, and stay for good.
 */
fftwf_plan plan_for(int len, int sign, int pitch = 0)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<std::tuple<int, int, int>, fftwf_plan>;
    const std::lock_guard lock(mutex);
    fftwf_plan& plan = plans[{len, sign, pitch}];
    if (plan)
        return plan;
    const scratch<cfloat> in(std::size_t(len) * std::max(pitch, 1)), out(len);
    const auto planned = [&](unsigned flags) {
        // FFTW's planner is not thread-safe, and GNU Radio's blocks use it too.
        const std::lock_guard planning(gr::fft::planner::mutex());
        const fftwf_iodim column{len, pitch, pitch}, columns{strip, 1, 1};
        return pitch ? fftwf_plan_guru_dft(1, &column, 1, &columns, raw(in), raw(in), sign, flags)
                     : fftwf_plan_dft_1d(len, raw(in), raw(out), sign, flags);
    };
    if (plans.size() == 1)
        exchange_wisdom();
    plan = planned(FFTW_MEASURE | FFTW_WISDOM_ONLY);
    if (!plan) {
        plan = planned(FFTW_MEASURE);
        exchange_wisdom();
    }
    return plan;
}

} // namespace

fft::fft(int len)
    : d_len(len), d_forward(plan_for(len, FFTW_FORWARD)), d_inverse(plan_for(len, FFTW_BACKWARD)),
      d_input(len), d_output(len), d_work(len)
{
}

cfloat* fft::execute(fftwf_plan plan, fft_job job)
{
    job.out = job.out ? job.out : d_output;
    cfloat* result = is_aligned(job.out) && job.n_out >= d_len ? job.out : d_output;
    const cfloat* in = d_work;
    if (job.delay != 0)
        delay_product(d_work, job.in, job.delay, d_len);
    else if (job.in.factors || job.in.values == result || !is_aligned(job.in.values))
        assign(d_work, job.in, d_len);
    else
        in = job.in.values;
    fftwf_execute_dft(plan, raw(in), raw(result));
    if (job.out != result || job.out_factors)
        assign(job.out, {result, job.out_factors}, std::min(job.n_out, d_len));
    return job.out;
}

buffer derivative_spectrum(int len)
{
    buffer spectrum(len);
    for (int k = 0; k < len; k++)
        spectrum[k] = cfloat(0, 2 * M_PI * frequency_of(k, len) / len);
    return spectrum;
}

void transform_columns(cfloat* cells, int n_rows, int n_columns)
{
    const fftwf_plan plan = plan_for(n_rows, FFTW_FORWARD, padded(n_columns));
    for (int column = 0; column < n_columns; column += strip)
        fftwf_execute_dft(plan, raw(cells + column), raw(cells + column));
}

} // namespace gr::jrc::kernels
