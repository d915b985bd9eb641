# shellcheck shell=bash
# Shared by the commands of ./dev, which run from the top of the source tree.
set -euo pipefail

# Prints the packages of the given groups that are not installed.
missing_packages() {
    local group package program
    while read -r group package program; do
        [[ -n $group && " $* " == *" $group "* ]] || continue
        if [[ -n $program ]] && command -v "$program" >/dev/null; then
            continue
        fi
        # shellcheck disable=SC2016 # The field is dpkg-query's.
        if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed* ]]; then
            echo "$package"
        fi
    done <scripts/packages.txt
}

# Installs what is missing from the given groups of scripts/packages.txt.
need_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "dev: not a Debian system; assuming the packages of scripts/packages.txt ($*)" >&2
        return
    fi
    local missing sudo=()
    mapfile -t missing < <(missing_packages "$@")
    [[ ${#missing[@]} -gt 0 ]] || return 0
    if [[ $EUID -ne 0 ]]; then
        if ! command -v sudo >/dev/null; then
            echo "dev: no sudo here; as root, run: scripts/install-packages.sh ${missing[*]}" >&2
            exit 1
        fi
        sudo=(sudo)
    fi
    echo "dev: installing ${missing[*]}" >&2
    "${sudo[@]}" scripts/install-packages.sh "${missing[@]}"
}

# Sets up build/release or build/sanitize, unless that is done.
configure() {
    local options=()
    if [[ $1 == sanitize ]]; then
        options=("-Db_sanitize=address,undefined" -Db_lundef=false -Dwerror=true)
    fi
    if [[ ! -f build/$1/build.ninja ]]; then
        quietly meson setup "build/$1" "${options[@]}"
    fi
}

# Builds build/release or build/sanitize.
build() {
    configure "$1"
    echo "dev: building build/$1" >&2
    quietly ninja -C "build/$1"
}

# measure FOLDER NAMES [ARGUMENT...]: runs each FOLDER/NAME.py on the release build.
measure() {
    local name status=0
    build release
    for name in $2; do
        echo "== $name"
        LWM2MD_RELEASE_BUILD=$PWD/build/release PYTHONPATH=$PWD/tests \
            /usr/bin/python3 "$1/$name.py" "${@:3}" || status=$?
    done
    return "$status"
}

# Runs a command, and shows its output only if it fails.
quietly() {
    local output
    if ! output=$("$@" 2>&1); then
        echo "$output" >&2
        return 1
    fi
}
