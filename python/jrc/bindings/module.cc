// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/basic_block.h>

namespace gr::jrc::bindings {
void bind_link(py::module& module);
void bind_player(py::module& module);
} // namespace gr::jrc::bindings

PYBIND11_MODULE(_native, module)
{
    // Registers the blocks' base classes and the PMT type.
    py::module::import("gnuradio.gr");
    if (!py::detail::get_type_info(typeid(gr::basic_block)))
        throw py::import_error(
            "pybind11 mismatch: gr-jrc has " PYBIND11_INTERNALS_ID ", and GNU Radio has not. Build "
            "gr-jrc again with what `gnuradio-config-info --pybind --cxx` names");

    module.attr("VERSION") = JRC_VERSION;
    module.attr("BUILD") = JRC_BUILD;

    using namespace gr::jrc::bindings;
    bind_model(module);
    bind_blocks(module);
    bind_frames(module);
    bind_reference(module);
    bind_scene(module);
    bind_kernels(module);
    bind_samples(module);
    bind_link(module);
    bind_messages(module);
    bind_player(module);
    bind_turns(module);
}
