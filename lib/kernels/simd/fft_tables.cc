// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft_tables.h"
#include "kernels/vector_ops.h"

#include <algorithm>
#include <map>
#include <memory>
#include <mutex>

namespace gr::jrc::kernels {
namespace {

//! The first is 8 or 4. Empty unless the count is a multiple of 16 with no prime factor above 5.
std::vector<int> radices_of(int count)
{
    if (count % 16)
        return {};
    // A radix of 16 fills the registers, and is best last, where it has no twiddles.
    const int last = count % 128 == 0 ? 16 : count % 64 == 0 ? 8 : 4;
    std::vector<int> radices;
    count /= last;
    for (const int radix : {8, 4, 5, 3, 2})
        for (; count % radix == 0; count /= radix)
            radices.push_back(radix);
    radices.push_back(last);
    // Rather two passes of 4 than one of 8 and one of 2.
    if (const auto two = std::find(radices.begin(), radices.end(), 2); two != radices.end())
        *two = *std::find(radices.rbegin() + 1, radices.rend(), 8) = 4;
    return count == 1 ? radices : std::vector<int>{};
}

/*!
 * The loops have only forward butterflies. Those of an inverse transform are the same with their
 * outputs in reverse order, which the tables take into account.
 */
class owned_tables : public fft_tables
{
public:
    owned_tables(int rows, int width, fft_kind kind)
        : fft_tables(), d_sign(kind == fft_kind::inverse ? 1 : -1)
    {
        n_rows = rows;
        d_row_order = plan_passes();
        if (kind != fft_kind::columns)
            plan_last_pass(width, std::exchange(d_row_order, {}));
        passes = d_passes.data();
        row_order = d_row_order.data();
    }

private:
    int frequency(int output, int radix) const { return (radix - d_sign * output) % radix; }
    cfloat twiddle(double count, int period) const
    {
        return cfloat(turns(d_sign * count / period));
    }

    //! Returns the row in which each frequency ends up.
    std::vector<int> plan_passes()
    {
        std::vector<int> rows{0};
        for (const int radix : radices_of(n_rows)) {
            const int stride = n_rows / radix / rows.size();
            auto& twiddles = d_pass_twiddles.emplace_back();
            for (int row = 0; row < stride; row++)
                for (int k = 0; k < radix; k++)
                    twiddles.push_back(twiddle(row * frequency(k, radix), radix * stride));
            twiddles.resize(twiddles.size() + 4); // the loops read whole vectors
            d_passes.push_back({radix, stride, reinterpret_cast<float*>(twiddles.data())});

            std::vector<int> finer;
            for (int k = 0; k < radix; k++)
                for (const int row : rows)
                    finer.push_back(row + frequency(k, radix) * stride);
            rows = finer;
        }
        return rows;
    }

    void plan_last_pass(int width, const std::vector<int>& rows)
    {
        const int quads = width / 4, len = n_rows * width;
        const auto add_lanes = [&](auto value_of) {
            for (int lane = 0; lane < 2 * width; lane++)
                d_lane_twiddles.push_back(lane < width ? value_of(lane).real()
                                                       : value_of(lane - width).imag());
        };
        for (int first = 0; first < n_rows; first += width)
            for (int n = 0; n < 4; n++)
                for (int quad = 0; quad < quads; quad++) {
                    // In this order, the cheapest shuffles put the output together.
                    const int bin = first + n / 2 * width / 2 + 2 * quad + n % 2;
                    d_row_order.push_back(rows[bin]);
                    add_lanes([&](int lane) { return twiddle(double(lane) * bin, len); });
                }
        for (int k = 0; k < quads; k++) {
            add_lanes([&](int lane) { return twiddle(lane % 4 * frequency(k, quads), width); });
            for (int i = 0; i < 4; i++)
                d_output_starts.push_back(n_rows * (frequency(k, quads) + quads * frequency(i, 4)));
        }
        row_twiddles = d_lane_twiddles.data();
        quad_twiddles = row_twiddles + 2 * len;
        output_starts = d_output_starts.data();
    }

    const int d_sign;
    std::vector<fft_pass> d_passes;
    std::vector<std::vector<cfloat>> d_pass_twiddles;
    std::vector<int> d_row_order, d_output_starts;
    std::vector<float, recycling_allocator<float>> d_lane_twiddles;
};

} // namespace

const fft_tables* tables_for(int len, fft_kind kind)
{
    const fft_loops* loops = simd().transforms;
    if (!loops)
        return nullptr;
    static std::mutex mutex;
    static auto& made = *new std::map<std::pair<int, fft_kind>, std::unique_ptr<owned_tables>>;
    const std::lock_guard lock(mutex);
    const auto [entry, is_new] = made.try_emplace({len, kind});
    const int per_row = kind == fft_kind::columns ? 1 : loops->width;
    if (is_new && len % per_row == 0 && !radices_of(len / per_row).empty())
        entry->second = std::make_unique<owned_tables>(len / per_row, loops->width, kind);
    return entry->second.get();
}

} // namespace gr::jrc::kernels
