// SPDX-License-Identifier: GPL-3.0-or-later
#include "guarded_block.h"
#include "kernels/fft.h"
#include "random.h"
#include "require.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/jrc/frame_source.h>

#include <algorithm>
#include <map>

namespace gr::jrc {
namespace {

//! The points of a square constellation with the given mean power.
std::vector<gr_complex> constellation(const std::string& modulation, double power)
{
    static const std::map<std::string, int> sides{
        {"qpsk", 2}, {"16qam", 4}, {"64qam", 8}, {"256qam", 16}};
    require(sides.count(modulation), "modulation must be qpsk, 16qam, 64qam or 256qam", modulation);
    const int side = sides.at(modulation);
    const double unit = std::sqrt(power * 1.5 / (side * side - 1));
    std::vector<gr_complex> points;
    for (int i = 1 - side; i < side; i += 2)
        for (int q = 1 - side; q < side; q += 2)
            points.emplace_back(unit * i, unit * q);
    return points;
}

//! The FFT bins that carry data.
std::vector<int> data_bins(int fft_len, int guard_carriers, int dc_carriers)
{
    require(guard_carriers >= 0, "guard_carriers must not be negative", guard_carriers);
    require(dc_carriers >= 0, "dc_carriers must not be negative", dc_carriers);
    const auto empty = 2 * std::int64_t{guard_carriers} + dc_carriers;
    require(empty < fft_len, "2 * guard_carriers + dc_carriers must be below fft_len", empty);
    const int lowest = -(fft_len / 2), first_dc = -(dc_carriers / 2);
    std::vector<int> bins;
    for (int k = lowest + guard_carriers; k < lowest + fft_len - guard_carriers; k++)
        if (k < first_dc || k >= first_dc + dc_carriers)
            bins.push_back((k + fft_len) % fft_len);
    return bins;
}

class frame_source_impl : public frame_source, public guarded_block
{
public:
    frame_source_impl(const waveform& wave,
                      std::vector<gr_complex> points,
                      std::vector<int> bins,
                      std::int64_t n_frames,
                      std::int64_t seed)
        : gr::sync_block("frame_source",
                         gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_wave(wave), d_points(std::move(points)), d_bins(std::move(bins)), d_n_frames(n_frames),
          d_random(seeded_generator(seed, random_purpose::data))
    {
        set_output_multiple(wave.symbol_len());
    }

private:
    int process(int count, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        auto* out = static_cast<gr_complex*>(outputs[0]);
        int written = 0;
        for (; written < count; written += d_wave.symbol_len(), d_symbols_sent++) {
            if (d_symbols_sent % d_wave.n_symbols == 0) {
                const std::int64_t frame = d_symbols_sent / d_wave.n_symbols;
                if (d_n_frames > 0 && frame == d_n_frames)
                    break;
                add_item_tag(0, nitems_written(0) + written, d_tag, pmt::from_long(frame));
            }
            write_symbol(out + written);
        }
        return written > 0 ? written : WORK_DONE;
    }

    void write_symbol(gr_complex* out)
    {
        const int n = d_wave.fft_len;
        auto& inverse = kernels::transforms_of(n).inverse;
        gr_complex* carriers = inverse.get_inbuf();
        std::fill_n(carriers, n, gr_complex{});
        for (const int bin : d_bins)
            carriers[bin] = d_points[(d_random() >> 56) & (d_points.size() - 1)];
        inverse.execute();
        std::copy_n(inverse.get_outbuf() + n - d_wave.cp_len, d_wave.cp_len, out);
        std::copy_n(inverse.get_outbuf(), n, out + d_wave.cp_len);
    }

    const waveform d_wave;
    const std::vector<gr_complex> d_points;
    const std::vector<int> d_bins;
    const std::int64_t d_n_frames;
    const pmt::pmt_t d_tag = pmt::intern(frame_start_tag);
    gr::xoroshiro128p_prng d_random;
    std::int64_t d_symbols_sent = 0;
};

} // namespace

frame_source::sptr frame_source::make(const waveform& wave,
                                      const std::string& modulation,
                                      int guard_carriers,
                                      int dc_carriers,
                                      std::int64_t n_frames,
                                      std::int64_t seed)
{
    wave.validate();
    require(n_frames >= 0, "n_frames must not be negative; 0 never ends", n_frames);
    return gnuradio::make_block_sptr<frame_source_impl>(
        wave,
        constellation(modulation, 1.0 / wave.fft_len),
        data_bins(wave.fft_len, guard_carriers, dc_carriers),
        n_frames,
        seed);
}

} // namespace gr::jrc
