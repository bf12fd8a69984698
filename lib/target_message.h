// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jrc/model.h>
#include <pmt/pmt.h>

#include <vector>

namespace gr::jrc {

//! Read a vector or tuple of dicts as targets. Throws std::invalid_argument on anything else.
std::vector<target> targets_from_message(const pmt::pmt_t& message);

} // namespace gr::jrc
