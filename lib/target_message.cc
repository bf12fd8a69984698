// SPDX-License-Identifier: GPL-3.0-or-later
#include "target_message.h"
#include "require.h"

#include <map>

namespace gr::jrc {
namespace {

target target_from_dict(const pmt::pmt_t& dict)
{
    require(pmt::is_dict(dict), "each target in a message must be a dict", dict);
    std::map<std::string, std::optional<double>> fields{{"range", {}},
                                                        {"velocity", {}},
                                                        {"angle", {}},
                                                        {"snr_db", {}},
                                                        {"rcs", {}},
                                                        {"phase", {}},
                                                        {"acceleration", {}},
                                                        {"elevation", {}}};
    std::string name;
    for (auto items = pmt::dict_items(dict); !pmt::is_null(items); items = pmt::cdr(items)) {
        const std::string key = pmt::write_string(pmt::caar(items));
        const pmt::pmt_t value = pmt::cdar(items);
        if (key == "name") {
            require(pmt::is_symbol(value), "name must be text", value);
            name = pmt::symbol_to_string(value);
            continue;
        }
        require(fields.count(key),
                "a target's keys are range, velocity, angle, snr_db, rcs, phase, acceleration, "
                "name and elevation",
                key);
        if (pmt::is_null(value))
            continue;
        require(pmt::is_real(value) || pmt::is_integer(value), key + " must be a number", value);
        fields[key] = pmt::to_double(value);
    }
    require(fields["range"].has_value(), "a target needs a range", dict);
    return {*fields["range"],
            fields["velocity"].value_or(0),
            fields["angle"].value_or(0),
            fields["snr_db"],
            fields["rcs"],
            fields["phase"],
            fields["acceleration"].value_or(0),
            name,
            fields["elevation"].value_or(0)};
}

} // namespace

std::vector<target> targets_from_message(const pmt::pmt_t& message)
{
    require(pmt::is_vector(message) || pmt::is_tuple(message),
            "a targets message must be a vector of dicts",
            message);
    const pmt::pmt_t items = pmt::to_tuple(message);
    std::vector<target> targets;
    for (std::size_t i = 0; i < pmt::length(items); i++)
        targets.push_back(target_from_dict(pmt::tuple_ref(items, i)));
    return targets;
}

pmt::pmt_t truth_message(std::int64_t frame, double time_s, const std::vector<target>& targets)
{
    const auto dict_of = [](std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries) {
        pmt::pmt_t dict = pmt::make_dict();
        for (const auto& [key, value] : entries)
            dict = pmt::dict_add(dict, pmt::intern(key), value);
        return dict;
    };
    const pmt::pmt_t places = pmt::make_vector(targets.size(), pmt::PMT_NIL);
    for (std::size_t i = 0; i < targets.size(); i++)
        pmt::vector_set(places,
                        i,
                        dict_of({{"range_m", pmt::from_double(targets[i].range)},
                                 {"velocity_mps", pmt::from_double(targets[i].velocity)},
                                 {"angle_deg", pmt::from_double(targets[i].angle)},
                                 {"elevation_deg", pmt::from_double(targets[i].elevation)},
                                 {"name", pmt::intern(targets[i].name)}}));
    return dict_of({{"frame", pmt::from_long(frame)},
                    {"time_s", pmt::from_double(time_s)},
                    {"targets", places}});
}

} // namespace gr::jrc
