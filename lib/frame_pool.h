// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/memory.h"

#include <gnuradio/gr_complex.h>
#include <gnuradio/thread/thread.h>

#include <atomic>
#include <memory>
#include <vector>

namespace gr::jrc {

//! A fixed number of sample buffers, each lent out until its last user lets go.
class frame_pool : public std::enable_shared_from_this<frame_pool>
{
public:
    frame_pool(int n_buffers, std::size_t buffer_len);

    //! A free buffer, or null if none comes back in time.
    std::shared_ptr<gr_complex> borrow(int wait_ms);

    int n_lent();

    std::atomic<bool> closed{false};

private:
    std::vector<kernels::scratch<gr_complex>> d_buffers;
    std::vector<gr_complex*> d_free;
    gr::thread::mutex d_mutex;
    gr::thread::condition_variable d_returned;
};

} // namespace gr::jrc
