# SPDX-License-Identifier: GPL-3.0-or-later
# Where things are installed: in a prefix, a wheel or a Debian package.

if(SKBUILD)
    set(GR_PYTHON_DIR .)
    set(CMAKE_INSTALL_LIBDIR gnuradio/jrc/.libs)
    set(CMAKE_INSTALL_DATADIR ${SKBUILD_DATA_DIR}/share)
elseif(JRC_DEBIAN_PACKAGE)
    # Last on Python's path. In GNU Radio's own folder, it would hide a checkout's or an environment's gr-jrc.
    ask_python(${JRC_PYTHON} "'lib/python%d.%d/dist-packages' % sys.version_info[:2]" GR_PYTHON_DIR)
endif()
include(GNUInstallDirs)

# With an RPATH the module imports before ldconfig has run. A relative one lets the prefix move.
get_filename_component(installed_package ${GR_PYTHON_DIR}/gnuradio/jrc ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH to_library ${installed_package} ${CMAKE_INSTALL_FULL_LIBDIR})
set(CMAKE_INSTALL_RPATH $ORIGIN/${to_library})
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
