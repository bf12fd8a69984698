// SPDX-License-Identifier: GPL-3.0-or-later
#include "carriers.h"
#include "guarded_block.h"
#include "kernels/fft.h"
#include "link/frame_format.h"
#include "link/packet_queue.h"
#include "random.h"
#include "require.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/jrc/frame_source.h>

#include <algorithm>
#include <utility>

namespace gr::jrc {
namespace {

constexpr int max_open_requests = 16;
constexpr int max_streams = 1024;
constexpr std::size_t max_unasked_bytes = 256 << 20;

//! The points of a square constellation with the given mean power.
std::vector<gr_complex> constellation(const std::string& modulation, double power)
{
    const int side = 1 << bits_per_axis(modulation);
    const double unit = std::sqrt(power * 1.5 / (side * side - 1));
    std::vector<gr_complex> points;
    for (int i = 1 - side; i < side; i += 2)
        for (int q = 1 - side; q < side; q += 2)
            points.emplace_back(unit * i, unit * q);
    return points;
}

class frame_source_impl : public frame_source, public guarded_block
{
public:
    //! Unless it is framed, only the modulation and the empty carriers of the settings count.
    frame_source_impl(const waveform& wave,
                      const framing& settings,
                      bool framed,
                      std::int64_t n_frames,
                      std::int64_t seed,
                      int n_streams)
        : gr::sync_block("frame_source",
                         gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(n_streams, 2 * n_streams, sizeof(gr_complex))),
          d_wave(wave), d_points(constellation(settings.modulation, 1.0 / wave.fft_len)),
          d_pilots(constellation("qpsk", 1.0 / wave.fft_len)),
          d_carriers(used_carriers(wave.fft_len, settings)), d_n_frames(n_frames),
          d_n_streams(n_streams), d_random(seeded_generator(seed, random_purpose::data))
    {
        require(n_frames >= 0, "n_frames must not be negative; 0 never ends", n_frames);
        if (framed)
            d_format.emplace(wave, settings);
        set_output_multiple(wave.cycle_len());
        message_port_register_out(d_request_port);
        message_port_register_in(d_payload_port);
        set_msg_handler(d_payload_port, [this](const pmt::pmt_t& message) {
            try {
                if (!d_refused)
                    accept(message);
            } catch (const std::exception& error) {
                d_refused = true;
                fail(error);
            }
        });
    }

    std::uint64_t packets_sent() const override { return d_packets_sent; }

    void set_cells(const std::vector<cell>& cells) override
    {
        require(cells.empty() || !d_format, "a source with a framing takes no pattern", "both");
        require(cells.empty() || cells.size() == d_carriers.size() * d_wave.n_symbols * d_n_streams,
                "there must be a cell for each stream, symbol and used subcarrier",
                cells.size());
        const gr::thread::scoped_lock lock(d_setlock);
        d_next_pattern = cells;
    }

    // The scheduler empties its buffers at every start and unlock, so a new frame must begin.
    bool start() override
    {
        d_symbols_sent += (d_wave.n_symbols - d_symbols_sent % d_wave.n_symbols) % d_wave.n_symbols;
        return true;
    }

private:
    int process(int count, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        int written = 0;
        for (; written < count; written += d_wave.symbol_len(d_symbols_sent++)) {
            const int symbol = d_symbols_sent % d_wave.n_symbols;
            if (symbol == 0) {
                const std::int64_t frame = d_symbols_sent / d_wave.n_symbols;
                if (is_past_end(frame))
                    return written > 0 ? written : end();
                if (awaits_payload())
                    break;
                begin_frame(frame, written, outputs.size());
            }
            for (int stream = 0; stream < d_n_streams; stream++) {
                draw_symbol(stream, symbol);
                for (int port = stream; port < int(outputs.size()); port += d_n_streams)
                    write_symbol(stream,
                                 symbol,
                                 port != stream,
                                 static_cast<gr_complex*>(outputs[port]) + written);
            }
        }
        return written;
    }

    void begin_frame(std::int64_t frame, int offset, int n_ports)
    {
        if (d_format)
            compose(frame);
        for (int port = 0; port < n_ports; port++)
            add_item_tag(port, nitems_written(port) + offset, d_tag, pmt::from_long(frame));
        const gr::thread::scoped_lock lock(d_setlock);
        if (d_next_pattern)
            d_pattern = *std::exchange(d_next_pattern, std::nullopt);
    }

    void accept(const pmt::pmt_t& message)
    {
        require(d_format.has_value(), "to send payload, the source needs a framing", "none");
        require(pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message)),
                "payload must be a PDU of bytes",
                pmt::is_pair(message) ? "another type of data" : "no PDU");
        require(d_open_requests > 0 || d_queue.bytes_waiting() < max_unasked_bytes,
                "payload comes faster than frames carry it; pace it with the port 'request'",
                std::to_string(d_queue.bytes_waiting() >> 20) + " MiB waiting");
        d_queue.push(pmt::u8vector_elements(pmt::cdr(message)));
        d_open_requests = std::max(0, d_open_requests - 1);
    }

    // The scheduler may deliver the sender's "done" ahead of its last packets.
    bool payload_has_ended() { return finished() && nmsgs(d_payload_port) == 0; }

    bool is_past_end(std::int64_t frame)
    {
        if (d_n_frames > 0)
            return frame == d_n_frames;
        return frame > 0 && payload_has_ended() && d_queue.packets_waiting() == 0;
    }

    int end()
    {
        if (d_queue.packets_waiting() > 0)
            d_logger->warn("n_frames ended the stream before all payload was sent");
        return WORK_DONE;
    }

    //! Ask for more, if that is how the payload comes and the next frame is not full yet.
    bool awaits_payload()
    {
        if (finished() || pmt::is_null(message_subscribers(d_request_port)) ||
            (d_format && d_queue.bytes_waiting() >= std::size_t(d_format->n_bytes())))
            return false;
        for (; d_open_requests < max_open_requests; d_open_requests++)
            message_port_pub(d_request_port, pmt::PMT_T);
        return true;
    }

    void compose(std::uint32_t frame)
    {
        link::bytes payload(d_format->n_bytes());
        std::generate(payload.begin(), payload.end(), [&] { return d_random() >> 56; });
        d_queue.fill(frame, payload);
        d_packets_sent = d_queue.packets_sent();
        d_cells = d_format->write({frame, std::uint32_t(d_packets_sent)}, payload);
    }

    cell cell_at(int stream, int symbol, std::size_t carrier) const
    {
        const std::size_t row = std::size_t(stream) * d_wave.n_symbols + symbol;
        return d_pattern.empty() ? data : d_pattern[row * d_carriers.size() + carrier];
    }

    void draw_symbol(int stream, int symbol)
    {
        const float scale = 1 / std::sqrt(d_wave.fft_len);
        d_values.resize(d_carriers.size());
        for (std::size_t c = 0; c < d_values.size(); c++) {
            const auto& points = cell_at(stream, symbol, c) == pilot ? d_pilots : d_points;
            d_values[c] = d_format ? scale * d_cells[symbol * d_values.size() + c]
                                   : points[(d_random() >> 56) & (points.size() - 1)];
        }
    }

    void write_symbol(int stream, int symbol, bool only_pilots, gr_complex* out)
    {
        const int n = d_wave.fft_len, cp_len = d_wave.prefix(symbol);
        kernels::fft transform(n);
        gr_complex* bins = transform.input();
        std::fill_n(bins, n, gr_complex{});
        for (std::size_t c = 0; c < d_values.size(); c++)
            if (const cell kind = cell_at(stream, symbol, c);
                kind == pilot || (kind == data && !only_pilots))
                bins[d_carriers[c] < 0 ? d_carriers[c] + n : d_carriers[c]] = d_values[c];
        transform.inverse({bins}, out + cp_len);
        std::copy_n(out + n, cp_len, out);
    }

    const waveform d_wave;
    const std::vector<gr_complex> d_points, d_pilots;
    const std::vector<int> d_carriers;
    const std::int64_t d_n_frames;
    const int d_n_streams;
    const pmt::pmt_t d_tag = pmt::intern(frame_start_tag);
    const pmt::pmt_t d_payload_port = pmt::intern("payload");
    const pmt::pmt_t d_request_port = pmt::intern("request");
    gr::xoroshiro128p_prng d_random;
    std::int64_t d_symbols_sent = 0;
    std::vector<cell> d_pattern;
    std::optional<std::vector<cell>> d_next_pattern;
    std::vector<gr_complex> d_values; // of the symbol being sent

    std::optional<link::frame_format> d_format;
    link::packet_queue d_queue;
    std::vector<gr_complex> d_cells; // of the frame being sent
    int d_open_requests = 0;
    bool d_refused = false;
    std::atomic<std::uint64_t> d_packets_sent{0};
};

} // namespace

frame_source::sptr frame_source::make(const waveform& wave,
                                      const std::string& modulation,
                                      int guard_carriers,
                                      int dc_carriers,
                                      std::int64_t n_frames,
                                      std::int64_t seed,
                                      int n_streams)
{
    wave.validate();
    require(
        n_streams >= 1 && n_streams <= max_streams, "n_streams must be from 1 to 1024", n_streams);
    return gnuradio::make_block_sptr<frame_source_impl>(
        wave, framing{modulation, guard_carriers, dc_carriers}, false, n_frames, seed, n_streams);
}

frame_source::sptr frame_source::make(const waveform& wave,
                                      const framing& settings,
                                      std::int64_t n_frames,
                                      std::int64_t seed)
{
    wave.validate();
    return gnuradio::make_block_sptr<frame_source_impl>(wave, settings, true, n_frames, seed, 1);
}

} // namespace gr::jrc
