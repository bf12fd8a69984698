// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_native, module)
{
    // Registers the blocks' base classes and the PMT type.
    py::module::import("gnuradio.gr");

    module.attr("VERSION") = JRC_VERSION;
    module.attr("BUILD") = JRC_BUILD;

    using namespace gr::jrc::bindings;
    bind_model(module);
    bind_blocks(module);
    bind_frames(module);
    bind_reference(module);
    bind_kernels(module);
}
