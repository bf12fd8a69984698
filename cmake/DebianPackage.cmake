# SPDX-License-Identifier: GPL-3.0-or-later
# The target `package`, which scripts/build-deb builds.

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The gr-jrc developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "MIMO-OFDM joint radar-communications for GNU Radio")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Blocks for GNU Radio Companion, a Python package, and the command jrc.")
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)

# dpkg-shlibdeps adds the libraries, whose names tie the package to this version of GNU Radio.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
ask_python(${JRC_PYTHON} "'python3 (>= 3.{}), python3 (<< 3.{})'.format(sys.version_info[1], sys.version_info[1] + 1)" python)
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS "${python}" gnuradio
    python3-matplotlib python3-numpy python3-scipy python3-threadpoolctl python3-tqdm python3-yaml)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-h5py, python3-pyqtgraph, uhd-soapysdr")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, gr-radar, python3-distributed, python3-pandas")

# Users cannot write bytecode there themselves.
file(WRITE ${PROJECT_BINARY_DIR}/postinst "#!/bin/sh\nset -e\npy3compile -p gr-jrc\n")
file(WRITE ${PROJECT_BINARY_DIR}/prerm "#!/bin/sh\nset -e\npy3clean -p gr-jrc\n")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_BINARY_DIR}/postinst ${PROJECT_BINARY_DIR}/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
include(CPack)
