// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

// Workers alternate between Python and kernels some fifty times a frame. One that sleeps on the GIL
// wakes late, in a virtual machine by a millisecond. So they take turns in Python, and wait awake.
// Without this, the benchmark's `refined` takes 24 % longer on five targets.
namespace gr::jrc::bindings {

//! While one exists, this thread has neither the GIL nor the turn.
class without_interpreter
{
public:
    without_interpreter();
    ~without_interpreter();

private:
    py::gil_scoped_release d_unlocked;
};

} // namespace gr::jrc::bindings
