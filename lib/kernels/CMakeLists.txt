# SPDX-License-Identifier: GPL-3.0-or-later
add_library(jrc-kernels STATIC
    beamforming/covariance.cc
    beamforming/mix_channels.cc
    capture/energy.cc
    capture/filter_channels.cc
    detection/cfar.cc
    detection/find_peaks.cc
    echoes/delayed_inner_products.cc
    echoes/point_echoes.cc
    echoes/solve_cells.cc
    echoes/subtract_cells.cc
    fft.cc
    maps/cross_ambiguity.cc
    maps/delay_doppler.cc
    maps/tapered_power.cc
    memory.cc
    reference.cc
    simd/fft_tables.cc
    simd/instruction_sets.cc
    simulation/symbol_history.cc
    taps/tap_basis.cc
    taps/tap_fit.cc
    taps/toeplitz.cc)
target_include_directories(jrc-kernels PUBLIC ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(jrc-kernels PUBLIC gnuradio::gnuradio-fft Volk::volk PRIVATE Eigen3::Eigen PkgConfig::FFTW)
# GCC exports run-time dispatched functions whatever the visibility setting.
target_link_options(jrc-kernels INTERFACE $<$<PLATFORM_ID:Linux>:LINKER:--exclude-libs,ALL>)
# Complex products vectorise only without the C standard's recovery of infinities.
target_compile_options(jrc-kernels PRIVATE
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

# The loops in simd/, once for each instruction set. The processor is asked at run time.
function(add_instruction_set name width)
    add_library(jrc-${name} OBJECT
        simd/copy_loops.cc simd/matrix_loops.cc simd/power_loops.cc simd/sample_loops.cc)
    target_compile_definitions(jrc-${name} PRIVATE JRC_INSTRUCTION_SET=${name} JRC_WIDTH=${width})
    target_compile_options(jrc-${name} PRIVATE -O3 -fopenmp-simd -ffp-contract=fast -fno-math-errno ${ARGN})
    target_sources(jrc-kernels PRIVATE $<TARGET_OBJECTS:jrc-${name}>)
endfunction()

add_instruction_set(portable 4)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
    add_instruction_set(avx2 8 -mavx2 -mfma)
    add_instruction_set(avx512 16 -mavx512f -mavx512dq -mfma)
    target_sources(jrc-avx512 PRIVATE simd/fft_loops.cc)
    target_compile_definitions(jrc-kernels PRIVATE JRC_X86)
endif()
