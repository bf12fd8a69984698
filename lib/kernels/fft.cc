// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"

#include <map>

namespace gr::jrc::kernels {

transforms& transforms_of(int len)
{
    thread_local std::map<int, transforms> planned;
    return planned.try_emplace(len, len).first->second;
}

} // namespace gr::jrc::kernels
