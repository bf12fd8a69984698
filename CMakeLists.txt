# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-jrc VERSION 0.1.0 LANGUAGES CXX C)

option(JRC_WERROR "Treat compiler warnings as errors; the environment gives the default" $ENV{JRC_WERROR})
option(JRC_SANITIZE "Build with AddressSanitizer and UBSan; scripts/check-sanitizers runs the tests so" OFF)
option(JRC_QUICK_BINDINGS "Compile each Python module as one file, and _native unoptimised, for checks that ignore speed" OFF)
option(JRC_DEBIAN_PACKAGE "Lay the files out for a Debian package; scripts/build-deb builds one" OFF)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
include(cmake/Dependencies.cmake)
include(cmake/Destinations.cmake)

set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${JRC_WERROR}>:-Werror>)
if(JRC_SANITIZE)
    add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all -fno-omit-frame-pointer)
    add_compile_definitions(_GLIBCXX_ASSERTIONS)
    add_link_options(-fsanitize=address,undefined)
endif()

add_subdirectory(lib)
add_subdirectory(python)
if(SOAPY_FOUND)
    add_subdirectory(virtual_usrp)
endif()

install(TARGETS gnuradio-jrc EXPORT gnuradio-jrcTargets LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/jrc)
if(SKBUILD)
    # A wheel has no links, so each versioned name would be a copy.
    set_property(TARGET gnuradio-jrc PROPERTY VERSION)
    set_property(TARGET gnuradio-jrc PROPERTY SOVERSION)
    return()
endif()

include(CMakePackageConfigHelpers)
set(cmake_package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-jrc)
target_compile_features(gnuradio-jrc PUBLIC cxx_std_17)
write_basic_package_version_file(gnuradio-jrcConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(DIRECTORY include/gnuradio DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT gnuradio-jrcTargets NAMESPACE gnuradio:: DESTINATION ${cmake_package_dir})
install(FILES cmake/gnuradio-jrcConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-jrcConfigVersion.cmake
    DESTINATION ${cmake_package_dir})

if(JRC_DEBIAN_PACKAGE)
    include(cmake/DebianPackage.cmake)
endif()

enable_testing()
file(GLOB test_files CONFIGURE_DEPENDS tests/qa_*.py tests/test_*.py)
foreach(test_file ${test_files})
    get_filename_component(test_name ${test_file} NAME_WE)
    add_test(NAME ${test_name} COMMAND ${JRC_PYTHON} -m pytest -p no:cacheprovider ${test_file})
    # pytest exits with 5 when a whole file is skipped for want of an optional package.
    set_tests_properties(${test_name} PROPERTIES
        ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/python" SKIP_RETURN_CODE 5)
endforeach()
