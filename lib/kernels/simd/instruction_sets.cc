// SPDX-License-Identifier: GPL-3.0-or-later
#include "instruction_sets.h"
#include "targets.h"

#include <hwy/targets.h>

#include <cstdint>
#include <stdexcept>

namespace gr::jrc::kernels {
namespace {

//! Asked once, because Highway then answers with the one that was chosen.
const std::vector<std::int64_t>& targets()
{
    static const auto found = hwy::SupportedAndGeneratedTargets();
    return found;
}

std::string name_of(std::int64_t target)
{
    if (target & (HWY_SSE2 | HWY_SSSE3))
        return "sse";
    if (target & (HWY_NEON | HWY_NEON_WITHOUT_AES))
        return "neon";
    return target == HWY_AVX3 ? "avx512" : target == HWY_AVX2 ? "avx2" : "portable";
}

} // namespace

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const auto target : targets())
        if (names.empty() || names.back() != name_of(target))
            names.push_back(name_of(target));
    return names;
}

void use_instruction_set(const std::string& name)
{
    for (const auto target : targets())
        if (name_of(target) == name)
            return hwy::SetSupportedTargetsForTest(target);
    throw std::invalid_argument("this processor has no instruction set " + name);
}

} // namespace gr::jrc::kernels
