# SPDX-License-Identifier: GPL-3.0-or-later
pybind11_add_module(_native NO_EXTRAS
    jrc/bindings/blocks.cc
    jrc/bindings/frames.cc
    jrc/bindings/kernels.cc
    jrc/bindings/model.cc
    jrc/bindings/module.cc
    jrc/bindings/reference.cc)
target_link_libraries(_native PRIVATE gnuradio-jrc jrc-kernels)
target_compile_definitions(_native PRIVATE
    JRC_VERSION="${PROJECT_VERSION}"
    JRC_BUILD="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}, $<CONFIG>")

# The build tree holds an importable package of links, so an edit to Python needs no rebuild.
set(package_dir ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/jrc)
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package_dir})
file(MAKE_DIRECTORY ${package_dir})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/jrc jrc/*)
list(REMOVE_ITEM entries bindings __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/jrc/${entry} ${package_dir}/${entry} SYMBOLIC)
endforeach()

configure_file(jrc.in ${CMAKE_CURRENT_BINARY_DIR}/installed/jrc @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/installed/jrc DESTINATION ${CMAKE_INSTALL_BINDIR})
install(TARGETS _native DESTINATION ${GR_PYTHON_DIR}/gnuradio/jrc)
install(DIRECTORY jrc DESTINATION ${GR_PYTHON_DIR}/gnuradio
    PATTERN bindings EXCLUDE
    PATTERN __pycache__ EXCLUDE)
