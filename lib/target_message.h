// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jrc/model.h>
#include <pmt/pmt.h>

#include <vector>

namespace gr::jrc {

//! Read a vector or tuple of dicts as targets. Throws std::invalid_argument on anything else.
std::vector<target> targets_from_message(const pmt::pmt_t& message);

//! The dict that tells where the targets are when a frame starts.
pmt::pmt_t truth_message(std::int64_t frame, double time_s, const std::vector<target>& targets);

} // namespace gr::jrc
