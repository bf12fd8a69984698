# SPDX-License-Identifier: GPL-3.0-or-later
# Finds what the build needs. What is missing or does not fit is explained, with the fix.

macro(find_or_explain package debian_package)
    find_package(${package} ${ARGN})
    if(NOT ${package}_FOUND)
        message(FATAL_ERROR
            "gr-jrc needs ${package} with its development files, and found none that fits.\n"
            "On Debian or Ubuntu: sudo apt-get install ${debian_package}\n"
            "If it is installed in a prefix of its own, name that in CMAKE_PREFIX_PATH.")
    endif()
endmacro()

# Empty if the expression fails.
function(ask_python python expression answer)
    if(SKBUILD) # pip hides the installed packages through PYTHONPATH
        set(flags -E)
    endif()
    execute_process(
        COMMAND ${python} ${flags} -c "import importlib, sys; print(${expression})"
        OUTPUT_VARIABLE output OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    set(${answer} "${output}" PARENT_SCOPE)
endfunction()

function(require_gnuradios_python)
    set(identity "'Python %d.%d in %s' % (*sys.version_info[:2], sys.base_prefix)")
    ask_python(${JRC_PYTHON} "${identity}" ours)
    ask_python(${GNURADIO_PYTHON} "${identity}" theirs)
    if(NOT ours STREQUAL theirs)
        message(FATAL_ERROR
            "${JRC_PYTHON} is the wrong Python: GNU Radio was built for ${theirs}. Use a virtual environment of that:\n"
            "  ${GNURADIO_PYTHON} -m venv --system-site-packages VENV")
    endif()
    # A wheel may be built in one environment and used in another.
    ask_python(${JRC_PYTHON} "importlib.import_module('gnuradio.gr')" module)
    if(NOT module AND NOT SKBUILD)
        message(FATAL_ERROR
            "${JRC_PYTHON} cannot import GNU Radio. Put that on PYTHONPATH, or make the virtual environment with:\n"
            "  ${GNURADIO_PYTHON} -m venv --system-site-packages VENV")
    endif()
endfunction()

# Modules share their classes only if pybind11 gave both the same key, which names its layout and the compiler's ABI.
function(require_gnuradios_pybind11)
    ask_python(${GNURADIO_PYTHON} "importlib.import_module('gnuradio.gr.gr_python').__file__" bindings)
    if(NOT bindings)
        return() # importing gr-jrc checks again
    endif()
    set(probe ${PROJECT_BINARY_DIR}/pybind11_key)
    file(WRITE ${probe}.cc "#include <pybind11/pybind11.h>\nextern const char key[] = PYBIND11_INTERNALS_ID;\n")
    set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
    try_compile(compiled ${probe} ${probe}.cc
        CMAKE_FLAGS "-DINCLUDE_DIRECTORIES=${pybind11_INCLUDE_DIRS}" COPY_FILE ${probe}.a)
    if(NOT compiled)
        message(FATAL_ERROR "pybind11 does not compile. On Debian or Ubuntu: sudo apt-get install python3-dev")
    endif()
    set(key "__pybind11_internals_v[0-9]+[A-Za-z0-9_]*__")
    file(STRINGS ${probe}.a ours REGEX ${key})
    file(STRINGS ${bindings} theirs REGEX ${key})
    string(REGEX MATCH ${key} ours "${ours}")
    string(REGEX MATCH ${key} theirs "${theirs}")
    if(ours AND theirs AND NOT ours STREQUAL theirs)
        message(FATAL_ERROR
            "pybind11 mismatch: ${pybind11_VERSION} in ${pybind11_DIR} gives ${ours}, but GNU Radio has ${theirs}.\n"
            "Use the pybind11 and the compiler that `gnuradio-config-info --pybind --cxx` names. On Debian or Ubuntu, "
            "install pybind11-dev and pass -Dpybind11_DIR=/usr/lib/cmake/pybind11.")
    endif()
endfunction()

find_or_explain(Gnuradio gnuradio-dev 3.10 CONFIG COMPONENTS fft)

# GNU Radio names the interpreter that it was built for. A virtual environment made from it may
# take its place, to add packages.
set(GNURADIO_PYTHON ${PYTHON_EXECUTABLE})
if(SKBUILD)
    set(JRC_PYTHON ${Python_EXECUTABLE})
else()
    set(JRC_PYTHON ${GNURADIO_PYTHON} CACHE FILEPATH "Interpreter for the jrc command and the tests")
endif()
require_gnuradios_python()

find_or_explain(Eigen3 libeigen3-dev NO_MODULE)
find_or_explain(PkgConfig pkgconf)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)
pkg_check_modules(HWY IMPORTED_TARGET libhwy>=1.0.3)
if(NOT HWY_FOUND)
    message(FATAL_ERROR
        "gr-jrc needs Highway 1.0.3 or later with its development files, and found none that fits.\n"
        "On Debian or Ubuntu: sudo apt-get install libhwy-dev\n"
        "If it is installed in a prefix of its own, name that in CMAKE_PREFIX_PATH.")
endif()
pkg_check_modules(SOAPY IMPORTED_TARGET SoapySDR)
find_or_explain(pybind11 pybind11-dev CONFIG)
require_gnuradios_pybind11()
