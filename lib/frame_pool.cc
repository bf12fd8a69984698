// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_pool.h"

namespace gr::jrc {

frame_pool::frame_pool(int n_buffers, std::size_t buffer_len)
{
    for (int n = 0; n < n_buffers; n++)
        d_free.push_back(d_buffers.emplace_back(buffer_len));
}

int frame_pool::n_lent()
{
    const gr::thread::scoped_lock lock(d_mutex);
    return d_buffers.size() - d_free.size();
}

std::shared_ptr<gr_complex> frame_pool::borrow(int wait_ms)
{
    // If lock() interrupted this wait, the scheduler would leave the caller's input buffers marked
    // as in use, and the block that writes them would hang after unlock().
    const boost::this_thread::disable_interruption uninterrupted;
    gr::thread::scoped_lock lock(d_mutex);
    if (d_free.empty() && wait_ms > 0)
        d_returned.timed_wait(lock, boost::posix_time::milliseconds(wait_ms));
    if (d_free.empty())
        return nullptr;
    gr_complex* buffer = d_free.back();
    d_free.pop_back();
    return {buffer, [pool = shared_from_this()](gr_complex* returned) {
                const gr::thread::scoped_lock guard(pool->d_mutex);
                pool->d_free.push_back(returned);
                pool->d_returned.notify_one();
            }};
}

} // namespace gr::jrc
