// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loops.h"

#include <string>
#include <vector>

namespace gr::jrc::kernels {

//! The instruction sets that this processor can run, best first. The last is "portable".
std::vector<const instruction_set*> available_instruction_sets();

//! The one in use: the best, unless another has been asked for.
const instruction_set& simd();

//! Throws std::invalid_argument unless the name is that of an available set.
void use_instruction_set(const std::string& name);

} // namespace gr::jrc::kernels
