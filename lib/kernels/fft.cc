// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"
#include "kernels/simd/fft_tables.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <map>
#include <mutex>

namespace gr::jrc::kernels {
namespace {

constexpr int strip = 8; // columns transformed together, a cache line of them

fftwf_complex* raw(const cfloat* samples)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<cfloat*>(samples));
}

bool is_aligned(const cfloat* samples)
{
    return fftwf_alignment_of(*raw(samples)) == 0;
}

//! All threads share one plan for each kind of `make` and each key. Plans are small, and stay for
//! good.
template <typename Make>
fftwf_plan planned(std::pair<int, int> key, Make make)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<std::pair<int, int>, fftwf_plan>;
    const std::lock_guard lock(mutex);
    fftwf_plan& plan = plans[key];
    return plan ? plan : plan = make();
}

template <bool forward>
fftwf_plan plan_for(int len)
{
    return planned({len, 0}, [len] {
        // GNU Radio measures the candidates once, and keeps that wisdom in the user's home folder.
        gr::fft::fft<cfloat, forward> measured(len);
        // FFTW's planner is not thread-safe, and GNU Radio's blocks use it too.
        const std::lock_guard lock(gr::fft::planner::mutex());
        return fftwf_plan_dft_1d(len,
                                 raw(measured.get_inbuf()),
                                 raw(measured.get_outbuf()),
                                 forward ? FFTW_FORWARD : FFTW_BACKWARD,
                                 FFTW_MEASURE);
    });
}

} // namespace

fft::fft(int len, bool only_fftw)
    : d_len(len), d_loops(only_fftw ? nullptr : simd().transforms), d_forward(), d_inverse(),
      d_input(len), d_output(len), d_work(len)
{
    if (d_loops) {
        d_forward.tables = tables_for(len, fft_kind::forward);
        d_inverse.tables = tables_for(len, fft_kind::inverse);
    }
    if (!d_forward.tables || !d_inverse.tables) {
        d_forward = {nullptr, plan_for<true>(len)};
        d_inverse = {nullptr, plan_for<false>(len)};
    }
}

cfloat* fft::execute(const plan& how, fft_job job)
{
    job.out = job.out ? job.out : d_output;
    if (how.tables) {
        d_loops->transform(job, *how.tables, d_work);
        return job.out;
    }
    cfloat* result = is_aligned(job.out) && job.n_out >= d_len ? job.out : d_output;
    const cfloat* in = job.in.values;
    if (job.in.factors || in == result || (job.delay == 0 && !is_aligned(in))) {
        assign(d_work, job.in, d_len);
        in = d_work;
    }
    if (job.delay != 0) {
        delay_spectrum(d_work, in, job.delay, d_len);
        in = d_work;
    }
    fftwf_execute_dft(how.fftw, raw(in), raw(result));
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

void transform_columns(cfloat* cells, int n_rows, int pitch)
{
    const fft_loops* loops = simd().transforms;
    if (const fft_tables* tables = tables_for(n_rows, fft_kind::columns); loops && tables) {
        const scratch<cfloat> work(std::size_t(n_rows) * loops->width);
        for (int column = 0; column < pitch; column += loops->width)
            loops->columns(cells + column, pitch, *tables, work);
        return;
    }
    // GNU Radio must set FFTW up before any plan is made, or the wisdom that it saves is
    // unreadable.
    plan_for<true>(n_rows);
    const auto plan = planned({n_rows, pitch}, [&] {
        const scratch<cfloat> trial(std::size_t(n_rows) * pitch);
        const std::lock_guard lock(gr::fft::planner::mutex());
        const fftwf_iodim column{n_rows, pitch, pitch}, columns{strip, 1, 1};
        return fftwf_plan_guru_dft(
            1, &column, 1, &columns, raw(trial), raw(trial), FFTW_FORWARD, FFTW_MEASURE);
    });
    for (int column = 0; column < pitch; column += strip)
        fftwf_execute_dft(plan, raw(cells + column), raw(cells + column));
}

} // namespace gr::jrc::kernels
