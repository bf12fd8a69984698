// SPDX-License-Identifier: GPL-3.0-or-later
#include "instruction_sets.h"

#include <atomic>
#include <stdexcept>

namespace gr::jrc::kernels {

#define JRC_DECLARE(name, transforms)                                                              \
    namespace name {                                                                               \
    extern const sample_loops samples;                                                             \
    extern const copy_loops copies;                                                                \
    extern const matrix_loops matrices;                                                            \
    extern const power_loops powers;                                                               \
    extern const fft_loops ffts;                                                                   \
    const instruction_set loops{#name, samples, copies, matrices, powers, transforms};             \
    }

JRC_DECLARE(portable, nullptr)
#ifdef JRC_X86
JRC_DECLARE(avx2, nullptr)
JRC_DECLARE(avx512, &ffts)
#endif

namespace {

std::atomic<const instruction_set*>& chosen()
{
    static std::atomic set{available_instruction_sets().front()};
    return set;
}

} // namespace

std::vector<const instruction_set*> available_instruction_sets()
{
    std::vector<const instruction_set*> sets;
#ifdef JRC_X86
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        sets.push_back(&avx512::loops);
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        sets.push_back(&avx2::loops);
#endif
    sets.push_back(&portable::loops);
    return sets;
}

const instruction_set& simd()
{
    return *chosen();
}

void use_instruction_set(const std::string& name)
{
    for (const auto* set : available_instruction_sets())
        if (set->name == name) {
            chosen() = set;
            return;
        }
    throw std::invalid_argument("this processor has no instruction set " + name);
}

} // namespace gr::jrc::kernels
