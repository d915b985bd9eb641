#!/bin/bash
# cross [armhf|s390x]             build for 32-bit ARM and big-endian s390x, and test under QEMU
source scripts/common.sh

[[ $# -gt 0 ]] || set -- armhf s390x
for target; do
    if [[ ! -f packaging/cross/$target.ini ]]; then
        echo "dev: unknown target '$target'; see packaging/cross" >&2
        exit 2
    fi
done

need_packages build demo test cross
mapfile -t libraries < <(awk '$1 == "build" && $2 ~ /-dev$/ { print $2 }' scripts/packages.txt | sort)

# A sysroot is made anew when the list of libraries changes.
prepare_sysroot() {
    local sysroot=$PWD/build/cross/$1-sysroot
    [[ $(cat "$sysroot/packages" 2>/dev/null) != "${libraries[*]}" ]] || return 0
    echo "dev: unpacking the libraries for $1" >&2
    rm -rf "$sysroot" "build/cross/$1"
    quietly scripts/make-sysroot.sh "$1" "$sysroot" "${libraries[@]}"
    printf "[constants]\nsysroot = '%s'\n" "$sysroot" >"$sysroot/sysroot.ini"
    echo "${libraries[*]}" >"$sysroot/packages"
}

status=0
for target; do
    prepare_sysroot "$target"
    directory=build/cross/$target
    if [[ ! -f $directory/build.ninja ]]; then
        quietly meson setup "$directory" --buildtype=plain -Dwerror=true -Dman=disabled \
            --cross-file "$directory-sysroot/sysroot.ini" --cross-file "packaging/cross/$target.ini"
    fi
    build "cross/$target"
    meson test -C "$directory" --no-rebuild --print-errorlogs --timeout-multiplier 5 || status=$?
    LWM2MD_BUILD=$directory LWM2MD_TARGET=$target \
        /usr/bin/python3 -m pytest -q tests/shipping/check_cross.py || status=$?
done
exit "$status"
