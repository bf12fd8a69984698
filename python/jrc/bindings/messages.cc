// SPDX-License-Identifier: GPL-3.0-or-later
// pmt.to_python and pmt.to_pmt try every type on every value, in Python. A frame's detections take
// them several times as long as tracking does.
#include "bindings.h"

#include <pmt/pmt.h>

#include <algorithm>
#include <cmath>

namespace gr::jrc::bindings {
namespace {

double number_of(const pmt::pmt_t& value)
{
    if (pmt::is_real(value) || pmt::is_integer(value))
        return pmt::to_double(value);
    if (pmt::is_bool(value))
        return pmt::to_bool(value);
    if (pmt::is_null(value))
        return NAN;
    throw std::invalid_argument("expected a number");
}

// A vector of dicts as [dict, key], with NaN for what a dict lacks.
py::array_t<double> table_from_message(const pmt::pmt_t& rows, const std::vector<std::string>& keys)
{
    if (!pmt::is_vector(rows))
        throw std::invalid_argument("expected a vector");
    std::vector<pmt::pmt_t> symbols;
    for (const auto& key : keys)
        symbols.push_back(pmt::intern(key));
    py::array_t<double> table({pmt::length(rows), keys.size()});
    std::fill_n(table.mutable_data(), table.size(), NAN);
    for (py::ssize_t row = 0; row < table.shape(0); ++row) {
        for (auto rest = pmt::vector_ref(rows, row); !pmt::is_null(rest); rest = pmt::cdr(rest)) {
            const auto entry = pmt::car(rest);
            const auto place = std::find(symbols.begin(), symbols.end(), pmt::car(entry));
            if (place != symbols.end())
                table.mutable_at(row, place - symbols.begin()) = number_of(pmt::cdr(entry));
        }
    }
    return table;
}

template <typename T>
pmt::pmt_t uniform_vector(const py::handle& array, pmt::pmt_t (*make)(size_t, const T*))
{
    const auto values = array.cast<py::array_t<T, py::array::c_style>>();
    return make(values.size(), values.data());
}

// As pmt.to_pmt, to which it leaves all but plain values. Bytes become a u8vector.
pmt::pmt_t to_message(const py::handle& value)
{
    if (py::isinstance<py::float_>(value))
        return pmt::from_double(value.cast<double>());
    if (value.is_none())
        return pmt::PMT_NIL;
    if (py::isinstance<py::bool_>(value))
        return pmt::from_bool(value.cast<bool>());
    if (py::isinstance<py::int_>(value))
        return pmt::from_long(value.cast<long>());
    if (PyUnicode_Check(value.ptr()))
        return pmt::intern(value.cast<std::string>());
    if (py::isinstance<py::bytes>(value)) {
        const auto data = value.cast<std::string_view>();
        return pmt::init_u8vector(data.size(), reinterpret_cast<const std::uint8_t*>(data.data()));
    }
    if (py::isinstance<py::list>(value)) {
        auto items = pmt::make_vector(py::len(value), pmt::PMT_NIL);
        size_t n = 0;
        for (const auto item : value)
            pmt::vector_set(items, n++, to_message(item));
        return items;
    }
    if (py::isinstance<py::array_t<float>>(value))
        return uniform_vector<float>(value, pmt::init_f32vector);
    if (py::isinstance<py::array_t<double>>(value))
        return uniform_vector<double>(value, pmt::init_f64vector);
    if (py::isinstance<py::array_t<std::complex<float>>>(value))
        return uniform_vector<std::complex<float>>(value, pmt::init_c32vector);
    if (py::isinstance<py::dict>(value)) {
        auto entries = pmt::make_dict();
        for (const auto& [key, item] : value.cast<py::dict>())
            entries = pmt::dcons(pmt::cons(to_message(key), to_message(item)), entries);
        return entries;
    }
    return py::module::import("pmt").attr("to_pmt")(value).cast<pmt::pmt_t>();
}

} // namespace

void bind_messages(py::module& module)
{
    module.def(
        "table_from_message", &table_from_message, py::arg("rows").none(false), py::arg("keys"));
    module.def("to_message", &to_message, py::arg("values"));
}

} // namespace gr::jrc::bindings
