# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash
# Sourced by the other scripts. `prepare [bench|cluster|deb|docs|gui|install|radio|test|lint]...` installs what is missing,
# builds what has changed, and points the environment at the build. Its messages go to standard error.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
build=$root/.build
venv=$root/.venv
systems=$(realpath -m "${JRC_SYSTEMS:-${XDG_CACHE_HOME:-${HOME-}/.cache}/gr-jrc}") # where other systems are kept
system_python=/usr/bin/python3 # the only one that sees the distribution's GNU Radio

say() { echo "gr-jrc: $*" >&2; }
die() { say "$*"; exit 1; }

# Show a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || { echo "$output" >&2; die "this failed: $*"; }
}

install_debian_packages() {
    # Elsewhere, CMake and Python name whatever is missing.
    command -v dpkg-query >/dev/null || return 0
    local installed package missing=() as_root=()
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for package; do
        [[ $'\n'$installed$'\n' == *$'\n'"installed $package"$'\n'* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then
        command -v sudo >/dev/null || die "as root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    say "installing with ${as_root[*]:+sudo }apt-get, which can take minutes: ${missing[*]}"
    "${as_root[@]}" apt-get -qq update || say "some package lists could not be updated"
    quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get -y -o DPkg::Lock::Timeout=300 install --no-install-recommends "${missing[@]}"
}

# copy_checkout FOLDER: the working tree, without what git ignores.
copy_checkout() {
    git -C "$root" ls-files -z --cached --others --exclude-standard |
        tar -C "$root" --null --ignore-failed-read -cT - | tar -xC "$1"
}

# make_debian RELEASE FOLDER OPTION...: from the mirror that apt uses here. The options are mmdebstrap's.
make_debian() {
    ((EUID == 0)) || die "making another system needs root: run $0 with sudo"
    local mirror
    # shellcheck disable=SC2016 # apt's own placeholder
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
    say "making Debian $1 in $systems, which takes minutes and up to 3 GB"
    rm -rf --one-file-system "$2"
    mkdir -p "$systems"
    quietly mmdebstrap --dpkgopt=force-unsafe-io "${@:3}" "$1" "$2" ${mirror:+"$mirror"}
}

# in_system FOLDER COMMAND...: as root, with that folder as /. Its mounts and processes end with the command.
# Under a plain chroot the USRP tests could not make their network namespaces.
in_system() {
    # shellcheck disable=SC2016
    unshare --mount --pid --fork --kill-child bash -ec '
        mount --bind "$0" "$0"
        cd "$0"
        mount -t proc proc proc
        mount --rbind /dev dev
        mount --rbind /sys sys
        pivot_root . mnt
        umount --lazy /mnt
        env -i HOME=/root LANG=C.UTF-8 TERM="${TERM-dumb}" PATH=/usr/sbin:/usr/bin:/sbin:/bin "$@" || exit' "$@"
}

# A build tree and a virtual environment both record where they are, and for which Python.
forget_stale_build() {
    local identity
    identity="$root $(readlink -f $system_python)"
    [[ -f $build/identity && $(<"$build/identity") == "$identity" ]] && return
    require_gnuradio
    rm -rf "$build" "$venv"
    mkdir "$build"
    echo "$identity" >"$build/identity"
}

install_python_packages() {
    [[ -x $venv/bin/pip ]] || quietly $system_python -m venv --system-site-packages "$venv"
    local wanted=$root/scripts/$1
    cmp -s "$wanted" "$venv/$1" && return
    say "installing with pip into .venv: $(grep -v '^#' "$wanted" | tr '\n' ' ')"
    # GNU Radio works only with the NumPy that it was built for.
    $system_python -c 'import numpy; print("numpy==" + numpy.__version__)' >"$venv/constraints.txt"
    quietly env -u PYTHONPATH "$venv/bin/python" -m pip install -r "$wanted" -c "$venv/constraints.txt"
    cp "$wanted" "$venv/$1"
}

require_gnuradio() {
    $system_python -c 'import gnuradio.gr' 2>/dev/null ||
        die "$system_python cannot import GNU Radio; install version 3.10 with its development files"
}

build_module() {
    [[ -f $build/build.ninja ]] ||
        quietly cmake -S "$root" -B "$build" -G Ninja -DJRC_PYTHON="$venv/bin/python"
    [[ -f $build/built ]] || say "building in .build, about three minutes on two cores"
    quietly ninja -C "$build"
    touch "$build/built"
}

# The Debian packages for the given extras, one a line.
debian_packages() {
    local packages=(cmake g++ ninja-build pkgconf gnuradio gnuradio-dev libeigen3-dev libhwy-dev libsoapysdr-dev
        python3-venv python3-h5py python3-matplotlib python3-numpy python3-scipy python3-threadpoolctl python3-tqdm python3-yaml)
    local extra
    for extra; do
        case $extra in
        bench) packages+=(gr-radar) ;;
        radio) packages+=(uhd-soapysdr) ;;
        cluster) packages+=(python3-distributed) ;;
        gui) packages+=(gir1.2-gtk-3.0 librsvg2-common python3-gi-cairo python3-pyqtgraph) ;;
        test) packages+=(gr-radar python3-distributed python3-hypothesis python3-pandas python3-pyqtgraph python3-pytest python3-pytest-xdist uhd-soapysdr xauth xvfb) ;;
        deb) packages+=(dpkg-dev file) ;;
        install) packages+=(ccache git) ;;
        lint) packages+=(shellcheck) ;;
        esac
    done
    printf '%s\n' "${packages[@]}"
}

prepare() {
    local extra packages requirements=(requirements.txt)
    mapfile -t packages < <(debian_packages "$@")
    for extra; do
        [[ ! -f $root/scripts/requirements-$extra.txt ]] || requirements+=("requirements-$extra.txt")
    done
    {
        flock 9 # commands started together share one build
        install_debian_packages "${packages[@]}"
        forget_stale_build
        for extra in "${requirements[@]}"; do install_python_packages "$extra"; done
        build_module
    } 9<"$root/scripts/setup.sh" >&2 </dev/null

    # GRC runs flowgraphs with the system's Python, so .venv's packages go on the path as well.
    local pip_packages=("$venv"/lib/python3*/site-packages)
    export PYTHONPATH=$build/python:${pip_packages[0]}${PYTHONPATH:+:$PYTHONPATH}
    export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
    export PATH=$venv/bin:$PATH
}
