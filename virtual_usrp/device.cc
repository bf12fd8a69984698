// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR device that UHD opens, through its Soapy bridge, as "type=soapy,driver=jrc".
#include "profile.h"
#include "timeline.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Time.hpp>

#include <algorithm>
#include <array>

namespace gr::jrc::virtual_usrp {
namespace {

using std::chrono::microseconds;

constexpr int packet_samples = 4096;
constexpr double unit_rx_gain_db = 20;

class device : public SoapySDR::Device
{
public:
    explicit device(const SoapySDR::Kwargs& args)
        : d_args{args}, d_profile(profile_of(args.count("model") ? args.at("model") : "",
                                             d_args.number("channels", 4),
                                             d_args.n_senders())),
          d_timeline(d_args)
    {
        d_sides[SOAPY_SDR_RX].ports.assign(d_profile.n_rx, {d_profile.rx_antennas[0]});
        d_sides[SOAPY_SDR_TX].ports.assign(d_profile.n_tx, {d_profile.tx_antennas[0]});
        if (d_profile.is_twinrx())
            d_sides[SOAPY_SDR_RX].ports[1].antenna = "RX2";
        const auto& clocks = d_profile.clocks;
        if (d_profile.is_rfnoc() && !std::count(clocks.begin(), clocks.end(), getMasterClockRate()))
            throw std::runtime_error("the " + d_profile.name + " has no such master_clock_rate");
    }

    std::string getDriverKey() const override { return "jrc"; }
    std::string getHardwareKey() const override { return d_profile.name; }
    SoapySDR::Kwargs getHardwareInfo() const override
    {
        return {{"name", "virtual"}, {"serial", "0"}};
    }
    size_t getNumChannels(const int direction) const override
    {
        return d_sides[direction].ports.size();
    }

    std::vector<std::string> listAntennas(const int direction, const size_t) const override
    {
        return direction == SOAPY_SDR_RX ? d_profile.rx_antennas : d_profile.tx_antennas;
    }
    void setAntenna(const int direction, const size_t channel, const std::string& name) override
    {
        d_sides[direction].ports.at(channel).antenna = name;
    }
    std::string getAntenna(const int direction, const size_t channel) const override
    {
        return d_sides[direction].ports.at(channel).antenna;
    }

    std::vector<std::string> listGains(const int, const size_t) const override { return {"PGA"}; }
    SoapySDR::Range
    getGainRange(const int direction, const size_t, const std::string&) const override
    {
        if (direction == SOAPY_SDR_TX)
            return {0, d_profile.max_tx_gain};
        const bool low_band = d_profile.name == "x410" && d_sides[direction].freq <= 500e6;
        return {0, low_band ? 38 : d_profile.max_rx_gain};
    }
    void setGain(const int direction,
                 const size_t channel,
                 const std::string&,
                 const double gain) override
    {
        const std::lock_guard lock(d_gain_mutex);
        d_sides[direction].ports.at(channel).gain = gain;
    }
    double getGain(const int direction, const size_t channel, const std::string&) const override
    {
        const std::lock_guard lock(d_gain_mutex);
        return d_sides[direction].ports.at(channel).gain;
    }

    std::vector<std::string> listFrequencies(const int, const size_t) const override
    {
        return {"RF"};
    }
    SoapySDR::RangeList
    getFrequencyRange(const int, const size_t, const std::string& name) const override
    {
        return {name == "RF" ? SoapySDR::Range(d_profile.min_freq, d_profile.max_freq)
                             : SoapySDR::Range(0, 0)};
    }
    void setFrequency(const int direction,
                      const size_t channel,
                      const std::string& name,
                      const double freq,
                      const SoapySDR::Kwargs& args) override
    {
        if (name != "RF")
            return;
        d_sides[direction].freq = freq;
        port& tuned = d_sides[direction].ports.at(channel);
        tuned.tuned_at = d_command_time;
        tuned.tuned_on_clock = getMasterClockRate();
        // UHD's bridge has no call for this, so hardware/virtual.py sends it along with the tuning.
        tuned.borrows_oscillator = args.count("lo_source") && args.at("lo_source") == "companion";
    }
    double getFrequency(const int direction, const size_t, const std::string& name) const override
    {
        return name == "RF" ? d_sides[direction].freq : 0;
    }

    std::vector<std::string> listSensors() const override { return {"ref_locked"}; }
    SoapySDR::ArgInfo getSensorInfo(const std::string& key) const override
    {
        SoapySDR::ArgInfo info;
        info.key = info.name = key;
        info.type = SoapySDR::ArgInfo::BOOL;
        return info;
    }
    std::string readSensor(const std::string&) const override
    {
        return d_clock_source == "external" && d_args.number("no_reference", 0) ? "false" : "true";
    }
    std::vector<std::string> listClockSources() const override
    {
        return {"internal", "external", "gpsdo"};
    }
    void setClockSource(const std::string& source) override { d_clock_source = source; }
    std::string getClockSource() const override { return d_clock_source; }

    SoapySDR::RangeList getSampleRateRange(const int, const size_t) const override
    {
        return {{1e3, 500e6}};
    }
    void setSampleRate(const int, const size_t, const double rate) override
    {
        d_wanted_rate = d_args.number("rate", rate);
    }
    double getSampleRate(const int, const size_t) const override { return rate(); }
    double getMasterClockRate() const override
    {
        return d_args.number("master_clock_rate",
                             d_profile.is_rfnoc()  ? d_profile.clocks[0]
                             : d_profile.is_b210() ? b210_clock(d_wanted_rate, widest_stream())
                                                   : d_wanted_rate);
    }

    bool hasHardwareTime(const std::string&) const override { return true; }
    long long getHardwareTime(const std::string&) const override
    {
        return SoapySDR::ticksToTimeNs(d_timeline.now(), rate());
    }
    //! The clock itself starts at 0, and never goes back.
    void setHardwareTime(const long long time_ns, const std::string& what) override
    {
        if (what == "CMD")
            d_command_time = time_ns;
    }

    SoapySDR::Stream* setupStream(const int direction,
                                  const std::string& format,
                                  const std::vector<size_t>& channels,
                                  const SoapySDR::Kwargs&) override
    {
        if (format != "CF32")
            throw std::runtime_error("the virtual USRP streams fc32 only");
        for (const size_t channel : channels)
            if (channel >= getNumChannels(direction))
                throw std::runtime_error("there is no channel " + std::to_string(channel));
        d_sides[direction].streamed = channels;
        if (d_profile.is_b210()) {
            if (d_sides[0].streamed.size() + d_sides[1].streamed.size() == 3)
                throw std::runtime_error(
                    "a B210 cannot stream two channels one way and one the other");
            if (getMasterClockRate() > b210_max_clock(widest_stream()))
                throw std::runtime_error("the master clock is too fast for this many channels");
        }
        return stream(direction);
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return packet_samples; }

    int activateStream(SoapySDR::Stream* which,
                       const int flags,
                       const long long time_ns,
                       const size_t count) override
    {
        if (which == stream(SOAPY_SDR_RX))
            d_timeline.start_receiving(ticks(flags, time_ns), count, as_tuned());
        return 0;
    }
    int deactivateStream(SoapySDR::Stream* which, const int, const long long) override
    {
        if (which == stream(SOAPY_SDR_RX))
            d_timeline.stop_receiving();
        else // how some releases of the bridge pass on an empty end of burst
            d_timeline.end_burst();
        return 0;
    }

    int readStream(SoapySDR::Stream*,
                   void* const* buffers,
                   const size_t count,
                   int& flags,
                   long long& time_ns,
                   const long timeout_us) override
    {
        const auto made = d_timeline.receive(
            reinterpret_cast<cfloat* const*>(buffers),
            std::min<size_t>(count, packet_samples),
            [this] { return receivers(); },
            microseconds(timeout_us));
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = SoapySDR::ticksToTimeNs(made.time, rate());
        return made.count > 0    ? made.count
               : made.count == 0 ? SOAPY_SDR_TIMEOUT
                                 : SOAPY_SDR_OVERFLOW;
    }

    int writeStream(SoapySDR::Stream*,
                    const void* const* buffers,
                    const size_t count,
                    int& flags,
                    const long long time_ns,
                    const long timeout_us) override
    {
        // The bridge passes gr-uhd's empty packets on with a count of 1 and no buffer.
        const bool empty = !buffers[0] || count == 0;
        std::vector<const cfloat*> channels;
        for (size_t n = 0; !empty && n < d_sides[SOAPY_SDR_TX].streamed.size(); n++)
            channels.push_back(static_cast<const cfloat*>(buffers[n]));
        d_timeline.set_lost_tail(d_profile.lost_tail(decimation()));
        const size_t taken = empty ? count
                                   : d_timeline.transmit(channels,
                                                         std::min<size_t>(count, packet_samples),
                                                         ticks(flags, time_ns),
                                                         microseconds(timeout_us));
        if (taken == count && (flags & SOAPY_SDR_END_BURST))
            d_timeline.end_burst();
        return taken > 0 || empty ? int(taken) : SOAPY_SDR_TIMEOUT;
    }

    int readStreamStatus(SoapySDR::Stream*,
                         size_t& channel_mask,
                         int& flags,
                         long long&,
                         const long timeout_us) override
    {
        channel_mask = 1;
        flags = 0;
        return d_timeline.take_late_burst(microseconds(timeout_us)) ? SOAPY_SDR_TIME_ERROR
                                                                    : SOAPY_SDR_TIMEOUT;
    }

private:
    struct port {
        std::string antenna;
        double gain = 0, tuned_on_clock = 0;
        long long tuned_at = 0; //!< 0 if the command was not timed
        bool borrows_oscillator = false;
    };
    struct side {
        std::vector<port> ports;
        std::vector<size_t> streamed;
        double freq = 0;
    };

    int widest_stream() const
    {
        return std::max({size_t{1}, d_sides[0].streamed.size(), d_sides[1].streamed.size()});
    }
    int decimation() const
    {
        return std::max(1L, std::lround(getMasterClockRate() / d_wanted_rate));
    }
    double rate() const { return getMasterClockRate() / decimation(); }

    bool repeats() const
    {
        const auto& ports = d_sides[SOAPY_SDR_RX].ports;
        switch (d_profile.phases) {
        case repeatable::with_steady_clock:
            return ports[0].tuned_on_clock == getMasterClockRate();
        case repeatable::with_timed_tuning:
            return ports[0].tuned_at != 0 && ports[0].tuned_at == ports[1].tuned_at;
        case repeatable::with_shared_oscillator:
            return ports[0].borrows_oscillator != ports[1].borrows_oscillator;
        default:
            return false;
        }
    }

    tuning as_tuned() const
    {
        const auto droop = [this](double frequency) {
            return std::pow(d_profile.cic_gain(decimation(), frequency), 2);
        };
        return {rate(), d_sides[SOAPY_SDR_RX].freq, d_profile.n_rx, repeats(), droop};
    }

    std::vector<receiver> receivers() const
    {
        std::vector<receiver> found;
        for (const int channel : d_sides[SOAPY_SDR_RX].streamed) {
            const int element =
                d_profile.is_twinrx() ? getAntenna(SOAPY_SDR_RX, channel) == "RX2" : channel;
            const double gain_db = getGain(SOAPY_SDR_RX, channel, "PGA") - unit_rx_gain_db;
            found.push_back({channel, element, float(std::sqrt(kernels::from_db(gain_db)))});
        }
        return found;
    }

    SoapySDR::Stream* stream(int direction)
    {
        return reinterpret_cast<SoapySDR::Stream*>(&d_sides[direction]);
    }

    std::optional<std::int64_t> ticks(int flags, long long time_ns) const
    {
        if (flags & SOAPY_SDR_HAS_TIME)
            return SoapySDR::timeNsToTicks(time_ns, rate());
        return std::nullopt;
    }

    const settings d_args;
    const profile d_profile;
    mutable timeline d_timeline;
    std::array<side, 2> d_sides;
    mutable std::mutex d_gain_mutex; // the only setting that changes while samples stream
    double d_wanted_rate = 1e6;
    long long d_command_time = 0;
    std::string d_clock_source = "internal";
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs& args)
{
    const auto driver = args.find("driver");
    return driver != args.end() && driver->second == "jrc" ? SoapySDR::KwargsList{args}
                                                           : SoapySDR::KwargsList{};
}

SoapySDR::Device* make(const SoapySDR::Kwargs& args)
{
    return new device(args);
}

const SoapySDR::Registry registration("jrc", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace gr::jrc::virtual_usrp
