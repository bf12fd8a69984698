// SPDX-License-Identifier: GPL-3.0-or-later
#include "bits.h"

#include <gnuradio/digital/crc.h>
#include <gnuradio/digital/lfsr.h>

#include <algorithm>
#include <numeric>

namespace gr::jrc::link {
namespace {

// Primitive, so it also serves as a shift register's feedback, with a period of 2^32 - 1.
constexpr std::uint32_t crc32_polynomial = 0x04C11DB7;

digital::lfsr shift_register(const std::string& name)
{
    return {crc32_polynomial, crc32(bytes(name.begin(), name.end())) | 1, 31};
}

} // namespace

void append_number(bytes& data, std::uint64_t value, int n_bytes)
{
    while (n_bytes-- > 0)
        data.push_back(value >> 8 * n_bytes);
}

std::uint64_t number_at(const bytes& data, int offset, int n_bytes)
{
    std::uint64_t value = 0;
    for (int i = 0; i < n_bytes; i++)
        value = value << 8 | data[offset + i];
    return value;
}

std::uint32_t crc32(const bytes& data)
{
    thread_local digital::crc crc(32, crc32_polynomial, 0xFFFFFFFF, 0xFFFFFFFF, true, true);
    return crc.compute(data);
}

bits unpack(const bytes& data)
{
    bits unpacked(8 * data.size());
    for (std::size_t i = 0; i < unpacked.size(); i++)
        unpacked[i] = data[i / 8] >> (7 - i % 8) & 1;
    return unpacked;
}

bytes pack(const bits& data)
{
    bytes packed(data.size() / 8);
    const std::uint8_t* bit = data.data();
    for (auto& byte : packed) {
        int value = 0;
        for (int i = 0; i < 8; i++)
            value = 2 * value + *bit++;
        byte = value;
    }
    return packed;
}

bits sequence(const std::string& name, std::size_t count)
{
    // Each bit is the sum of some of the 32 before it. Modulo 2, squaring a polynomial only spreads
    // its terms, so the same rule holds among every 64th bit, and gives 64 bits at a time.
    constexpr std::size_t spread = 64, reach = 32 * spread;
    auto source = shift_register(name);
    bits drawn(count + spread);
    std::generate_n(drawn.begin(), std::min(count, reach), [&] { return source.next_bit(); });
    for (std::size_t first = reach; first < count; first += spread) {
        std::uint8_t sums[spread] = {};
#pragma GCC unroll 32
        for (int tap = 0; tap < 32; tap++)
            if (crc32_polynomial >> tap & 1)
                for (std::size_t i = 0; i < spread; i++)
                    sums[i] ^= drawn[first - reach + tap * spread + i];
        std::copy_n(sums, spread, &drawn[first]);
    }
    drawn.resize(count);
    return drawn;
}

// Not std::shuffle, whose result differs between libraries.
std::vector<int> shuffled(const std::string& name, int count)
{
    auto source = shift_register(name);
    std::vector<int> order(count);
    std::iota(order.begin(), order.end(), 0);
    for (int i = 1; i < count; i++) {
        std::uint32_t draw = 0;
        for (int bit = 0; bit < 32; bit++)
            draw = draw << 1 | source.next_bit();
        std::swap(order[i], order[draw % (i + 1)]);
    }
    return order;
}

} // namespace gr::jrc::link
