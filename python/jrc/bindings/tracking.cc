// SPDX-License-Identifier: GPL-3.0-or-later
// These calls take microseconds, so they keep the interpreter's lock.
#include "tracking/clutter_map.h"
#include "tracking/pairs.h"

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <cstring>

PYBIND11_MAKE_OPAQUE(gr::jrc::tracking::measurements)

namespace py = pybind11;
using namespace gr::jrc::tracking;

namespace {

template <typename T>
using input = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T>
T copy_of(const input<double>& values)
{
    T result;
    if (values.nbytes() != sizeof result)
        throw py::value_error("an array has the wrong size");
    std::copy_n(values.data(), values.size(), result.data());
    return result;
}

objects objects_of(const py::list& list)
{
    objects all;
    for (const py::handle item : list)
        all.push_back(&item.cast<object&>());
    return all;
}

measurements measure(const input<double>& table, bool folded, double radar_speed)
{
    if (table.ndim() != 2 || table.shape(1) * sizeof(double) != sizeof(detection))
        throw py::value_error("a table of detections must be [detection, column]");
    measurements found;
    for (py::ssize_t n = 0; n < table.shape(0); n++) {
        detection row;
        std::memcpy(&row, table.data(n), sizeof row);
        found.emplace_back(row, folded, radar_speed);
    }
    return found;
}

void bind_measurements(py::module& module)
{
    py::class_<measurements>(module, "Measurements")
        .def(py::init(&measure))
        .def("__len__", [](const measurements& found) { return found.size(); })
        .def("take",
             [](const measurements& found, const std::vector<std::size_t>& rows) {
                 measurements taken;
                 for (const std::size_t row : rows)
                     taken.push_back(found.at(row));
                 return taken;
             })
        .def("distances", [](const measurements& found) {
            const auto all = distances(found);
            return py::array_t<double>(all.size(), all.data());
        });

    py::class_<clutter_map>(module, "ClutterMap")
        .def(py::init())
        .def("advance", &clutter_map::advance)
        .def("densities",
             [](const clutter_map& map, const measurements& found) {
                 std::vector<double> false_alarms, all;
                 for (const measurement& one : found) {
                     false_alarms.push_back(map.false_density(one));
                     all.push_back(false_alarms.back() + map.static_density(one));
                 }
                 return std::pair(false_alarms, all);
             })
        .def("learn", [](clutter_map& map, const measurements& found, double n_false) {
            for (const measurement& one : found)
                map.add(one);
            map.end_frame(n_false);
        });
}

void bind_motion(py::module& module)
{
    const auto evidence_of = [](const std::array<input<double>, 3>& parts) {
        return evidence{copy_of<vec3>(parts[0]), copy_of<mat3>(parts[1]), copy_of<vec3>(parts[2])};
    };
    py::class_<motion>(module, "Motion")
        .def(py::init([](const input<double>& mean, const input<double>& covariance) {
            return motion({copy_of<vec6>(mean), copy_of<mat6>(covariance)});
        }))
        .def("predict",
             [](motion& filter, double seconds, const input<double>& agility) {
                 filter.predict(seconds, copy_of<vec2>(agility));
             })
        .def("update",
             [=](motion& filter,
                 const std::array<input<double>, 3>& position,
                 const std::array<input<double>, 3>& velocity) {
                 filter.update(evidence_of(position), evidence_of(velocity));
             })
        .def("mean_and_stds", [](const motion& filter) {
            std::array<double, 12> values;
            for (int n = 0; n < 6; n++) {
                values[n] = filter.combined().mean[n];
                values[n + 6] = std::sqrt(filter.combined().covariance(n, n));
            }
            return values;
        });
}

void bind_object(py::module& module)
{
    py::class_<object>(module, "Object")
        .def(py::init<const measurements&, double, double>())
        .def(py::init<const object&>())
        .def_readonly("motion", &object::filter)
        .def_readonly("has_angle", &object::has_angle)
        .def_readonly("has_height", &object::has_height)
        .def_readonly("n_detections", &object::n_detections)
        .def_readonly("n_echoes", &object::n_echoes)
        .def_readwrite("n_frames", &object::n_frames)
        .def_readwrite("n_parts", &object::n_parts)
        .def_readwrite("number", &object::number)
        .def("length_std", [](const object& thing) { return sqrt(ellipse(thing.extent).length); })
        .def("predicted", &object::predicted)
        .def("advance", &object::advance)
        .def("update",
             [](object& thing,
                const measurements& found,
                const std::vector<std::tuple<std::size_t, double, double>>& rows,
                double radar_speed) {
                 std::vector<claim> claims;
                 for (const auto& [row, weight, trust] : rows)
                     claims.push_back({&found.at(row), weight, weight * trust});
                 thing.update(claims, radar_speed);
             })
        .def("is_moving", &object::is_moving)
        .def("has_moved", &object::has_moved)
        .def("absorb", &object::absorb)
        .def("split", &object::split);
}

} // namespace

PYBIND11_MODULE(_tracking, module)
{
    module.attr("SAME") = same;
    bind_measurements(module);
    bind_motion(module);
    bind_object(module);
    module.def("matches", [](const py::list& known, const measurements& found, double speed) {
        py::list pairs;
        for (const match& m : matches(objects_of(known), found, speed))
            pairs.append(py::make_tuple(m.owner, m.row, m.density, m.limb_density, m.trust));
        return pairs;
    });
    module.def("neighbours", [](const py::list& known, double speed) {
        py::list pairs;
        for (const auto& [body, part, limb, one] : find_neighbours(objects_of(known), speed))
            pairs.append(py::make_tuple(body, part, limb, one));
        return pairs;
    });
}
