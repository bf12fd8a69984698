# SPDX-License-Identifier: GPL-3.0-or-later
add_library(jrc-virtual-usrp MODULE bench.cc device.cc profile.cc timeline.cc)
target_link_libraries(jrc-virtual-usrp PRIVATE gnuradio-jrc jrc-kernels PkgConfig::SOAPY)
# Inside the Python package, which points SoapySDR at it only when it is asked for.
set_target_properties(jrc-virtual-usrp PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/gnuradio/jrc/soapy)
install(TARGETS jrc-virtual-usrp DESTINATION ${GR_PYTHON_DIR}/gnuradio/jrc/soapy)
