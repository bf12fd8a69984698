// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jrc/api.h>

#include <string>
#include <vector>

// The scheduler has no way to hand an error from a block's thread to the program. A gr-jrc block
// that fails records the reason here and ends its stream, which stops the flowgraph.
namespace gr::jrc {

JRC_API void record_failure(const std::string& message);

//! The failures recorded since the last call, oldest first.
JRC_API std::vector<std::string> take_failures();

} // namespace gr::jrc
