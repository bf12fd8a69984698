// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jrc/failure.h>
#include <gnuradio/sync_block.h>

#include <atomic>

namespace gr::jrc {

//! A block whose errors stop the flowgraph. Left to the scheduler, they would hang it.
class guarded_block : virtual public gr::sync_block
{
public:
    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) final
    {
        try {
            if (!d_failed)
                return process(count, in, out);
        } catch (const std::exception& error) {
            fail(error);
        }
        return WORK_DONE;
    }

protected:
    virtual int process(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) = 0;

    void fail(const std::exception& error)
    {
        d_logger->error("{:s}", error.what());
        record_failure(name() + ": " + error.what());
        d_failed = true;
    }

private:
    std::atomic<bool> d_failed{false};
};

} // namespace gr::jrc
