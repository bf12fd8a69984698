# SPDX-License-Identifier: GPL-3.0-or-later
add_library(jrc-kernels STATIC
    kernels/cfar.cc
    kernels/coherent_search.cc
    kernels/delay_doppler.cc
    kernels/fft.cc
    kernels/point_echoes.cc
    kernels/reference.cc
    kernels/search_map.cc
    kernels/spatial.cc
    kernels/symbol_history.cc
    kernels/tap_basis.cc
    kernels/tap_fit.cc
    kernels/toeplitz.cc
    kernels/vector_ops.cc)
target_include_directories(jrc-kernels INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(jrc-kernels PUBLIC gnuradio::gnuradio-fft Volk::volk PRIVATE Eigen3::Eigen PkgConfig::FFTW)
# GCC exports run-time dispatched functions whatever the visibility setting.
target_link_options(jrc-kernels INTERFACE $<$<PLATFORM_ID:Linux>:LINKER:--exclude-libs,ALL>)
# Complex products vectorise only without the C standard's recovery of infinities.
target_compile_options(jrc-kernels PRIVATE
    -fopenmp-simd $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

add_library(gnuradio-jrc SHARED
    failure.cc
    frame_capture.cc
    frame_pool.cc
    frame_source.cc
    front_end.cc
    model.cc
    target_channel.cc
    target_message.cc)
target_include_directories(gnuradio-jrc PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(gnuradio-jrc PUBLIC gnuradio::gnuradio-runtime PRIVATE jrc-kernels)
set_target_properties(gnuradio-jrc PROPERTIES
    DEFINE_SYMBOL gnuradio_jrc_EXPORTS
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
install(TARGETS gnuradio-jrc LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
