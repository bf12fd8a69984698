# SPDX-License-Identifier: GPL-3.0-or-later
# A Python module of its own, since it needs nothing of GNU Radio or of the other kernels.
pybind11_add_module(_tracking NO_EXTRAS
    clutter_map.cc measurement.cc motion.cc object.cc pairs.cc ${PROJECT_SOURCE_DIR}/python/jrc/bindings/tracking.cc)
target_include_directories(_tracking PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(_tracking PRIVATE Eigen3::Eigen)
set_target_properties(_tracking PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/gnuradio/jrc)
install(TARGETS _tracking DESTINATION ${GR_PYTHON_DIR}/gnuradio/jrc)
