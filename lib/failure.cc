// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/jrc/failure.h>

#include <mutex>
#include <utility>

namespace gr::jrc {
namespace {

std::mutex failures_mutex;
std::vector<std::string> failures;

} // namespace

void record_failure(const std::string& message)
{
    const std::lock_guard lock(failures_mutex);
    failures.push_back(message);
}

std::vector<std::string> take_failures()
{
    const std::lock_guard lock(failures_mutex);
    return std::exchange(failures, {});
}

} // namespace gr::jrc
