# SPDX-License-Identifier: GPL-3.0-or-later
pybind11_add_module(_native NO_EXTRAS
    jrc/bindings/blocks.cc
    jrc/bindings/frames.cc
    jrc/bindings/kernels.cc
    jrc/bindings/link.cc
    jrc/bindings/messages.cc
    jrc/bindings/model.cc
    jrc/bindings/module.cc
    jrc/bindings/player.cc
    jrc/bindings/reference.cc
    jrc/bindings/samples.cc
    jrc/bindings/scene.cc
    jrc/bindings/target_channel.cc
    jrc/bindings/turns.cc)
target_link_libraries(_native PRIVATE gnuradio-jrc jrc-kernels)
target_compile_definitions(_native PRIVATE
    JRC_VERSION="${PROJECT_VERSION}"
    JRC_BUILD="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}, $<CONFIG>")
if(JRC_QUICK_BINDINGS)
    # Most of the time goes into pybind11's and Eigen's templates, which are then compiled once.
    set_target_properties(_native _tracking PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    target_compile_options(_native PRIVATE -O0)
endif()

# The build tree holds an importable package of links, so an edit to Python needs no rebuild.
set(package_dir ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/jrc)
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package_dir})
file(MAKE_DIRECTORY ${package_dir})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/jrc jrc/*)
list(REMOVE_ITEM entries bindings __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/jrc/${entry} ${package_dir}/${entry} SYMBOLIC)
endforeach()

if(SKBUILD)
    # pip makes the jrc command. GRC's tools get launchers beside it, except in conda, where they lie there themselves.
    ask_python(${JRC_PYTHON} "sys.prefix" environment)
    get_filename_component(gnuradio_python_dir ${GNURADIO_PYTHON} DIRECTORY)
    get_target_property(gnuradio_includes gnuradio::gnuradio-runtime INTERFACE_INCLUDE_DIRECTORIES)
    list(TRANSFORM gnuradio_includes APPEND /../bin OUTPUT_VARIABLE gnuradio_bins)
    foreach(tool grcc gnuradio-companion)
        find_program(${tool}_path ${tool} PATHS ${gnuradio_bins} ${gnuradio_python_dir} NO_DEFAULT_PATH)
        set(tool_path ${${tool}_path})
        if(tool_path AND NOT EXISTS ${environment}/conda-meta)
            configure_file(grc-tool.in installed/${tool} @ONLY)
            install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/installed/${tool} DESTINATION ${SKBUILD_SCRIPTS_DIR})
        endif()
    endforeach()
else()
    configure_file(jrc.in installed/jrc @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/installed/jrc DESTINATION ${CMAKE_INSTALL_BINDIR})
endif()
install(TARGETS _native DESTINATION ${GR_PYTHON_DIR}/gnuradio/jrc)
install(DIRECTORY jrc DESTINATION ${GR_PYTHON_DIR}/gnuradio
    PATTERN bindings EXCLUDE
    PATTERN __pycache__ EXCLUDE)
