// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"

#include <fftw3.h>

#include <map>

namespace gr::jrc::kernels {

transforms& transforms_of(int len)
{
    thread_local std::map<int, transforms> planned;
    return planned.try_emplace(len, len).first->second;
}

column_transform::column_transform(int n_rows, int n_columns)
    : d_pitch((n_columns + 7) / 8 * 8), d_cells(static_cast<std::size_t>(n_rows) * d_pitch)
{
    // FFTW's planner is not thread-safe, and GNU Radio's blocks use it too.
    const std::lock_guard lock(gr::fft::planner::mutex());
    auto* cells = reinterpret_cast<fftwf_complex*>(d_cells.data());
    d_plan.reset(fftwf_plan_many_dft(1,
                                     &n_rows,
                                     d_pitch,
                                     cells,
                                     nullptr,
                                     d_pitch,
                                     1,
                                     cells,
                                     nullptr,
                                     d_pitch,
                                     1,
                                     FFTW_FORWARD,
                                     FFTW_MEASURE),
                 [](fftwf_plan plan) {
                     const std::lock_guard guard(gr::fft::planner::mutex());
                     fftwf_destroy_plan(plan);
                 });
    std::fill(d_cells.begin(), d_cells.end(), gr_complex{});
}

void column_transform::execute()
{
    fftwf_execute(d_plan.get());
}

column_transform& column_transform_of(int n_rows, int n_columns)
{
    thread_local std::map<std::pair<int, int>, column_transform> planned;
    return planned.try_emplace({n_rows, n_columns}, n_rows, n_columns).first->second;
}

} // namespace gr::jrc::kernels
