# SPDX-License-Identifier: GPL-3.0-or-later
# gr-digital needs the first three.
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks filter analog digital fec)

add_subdirectory(kernels)
add_subdirectory(tracking)

add_library(gnuradio-jrc SHARED
    failure.cc
    frame_capture.cc
    frame_pool.cc
    frame_source.cc
    front_end.cc
    link/bits.cc
    link/field.cc
    link/frame_format.cc
    link/link_channel.cc
    link/packet_queue.cc
    link/phase_tracker.cc
    link/synchronisation.cc
    model.cc
    target_channel.cc
    target_message.cc)
# Loops that limit a value vectorise only if comparisons are known not to trap.
set_source_files_properties(link/field.cc link/synchronisation.cc PROPERTIES COMPILE_OPTIONS "-fno-trapping-math;-fno-math-errno")
target_include_directories(gnuradio-jrc PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-jrc
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE jrc-kernels gnuradio::gnuradio-digital gnuradio::gnuradio-fec)
set_target_properties(gnuradio-jrc PROPERTIES
    DEFINE_SYMBOL gnuradio_jrc_EXPORTS
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
