# SPDX-License-Identifier: GPL-3.0-or-later
add_library(jrc-kernels STATIC
    beamforming/covariance.cc
    beamforming/mix_channels.cc
    capture/energy.cc
    capture/filter_channels.cc
    detection/cfar.cc
    detection/find_peaks.cc
    echoes/correlate_echoes.cc
    echoes/correlate_slow_echoes.cc
    echoes/despread.cc
    echoes/expected_products.cc
    echoes/solve_cells.cc
    echoes/static_echoes.cc
    echoes/subtract_cells.cc
    echoes/subtract_echoes.cc
    fft.cc
    maps/cross_ambiguity.cc
    maps/delay_doppler.cc
    maps/tapered_power.cc
    memory.cc
    reference.cc
    residual/spectra.cc
    residual/window_power.cc
    simd/instruction_sets.cc
    simulation/symbol_history.cc
    taps/explained.cc
    taps/tap_basis.cc
    taps/tap_fit.cc
    taps/toeplitz.cc)
target_include_directories(jrc-kernels PUBLIC ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(jrc-kernels PUBLIC gnuradio::gnuradio-fft Volk::volk PRIVATE Eigen3::Eigen PkgConfig::FFTW PkgConfig::HWY)
# GCC exports run-time dispatched functions whatever the visibility setting.
target_link_options(jrc-kernels INTERFACE $<$<PLATFORM_ID:Linux>:LINKER:--exclude-libs,ALL>)
# Complex products vectorise only without the C standard's recovery of infinities, and limits
# only if comparisons are known not to trap.
target_compile_options(jrc-kernels PRIVATE -fno-trapping-math -fno-math-errno
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

# Highway compiles these once for each instruction set in simd/targets.h.
set(loops simd/copy_loops.cc simd/matrix_loops.cc simd/power_loops.cc simd/sample_loops.cc simd/viterbi.cc)
target_sources(jrc-kernels PRIVATE ${loops})
set_source_files_properties(${loops} PROPERTIES COMPILE_OPTIONS
    "$<IF:$<BOOL:${JRC_SANITIZE}>,-O1,-O3>;-fopenmp-simd;-ffp-contract=fast")
