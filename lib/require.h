// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace gr::jrc {

//! Refuse a parameter, naming the rule and the value.
template <typename T>
void require(bool holds, const std::string& rule, const T& value)
{
    if (holds)
        return;
    std::ostringstream message;
    message << rule << " (got " << value << ")";
    throw std::invalid_argument(message.str());
}

} // namespace gr::jrc
