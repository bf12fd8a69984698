// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::jrc::kernels {

//! Those that the loops were compiled for and this processor can run. The first is the best.
std::vector<std::string> instruction_sets();

//! Use another than the best, in the whole process and while no kernel runs. Throws
//! std::invalid_argument unless it is listed.
void use_instruction_set(const std::string& name);

} // namespace gr::jrc::kernels
