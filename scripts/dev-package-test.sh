#!/bin/bash
# package-test [PYTEST-ARG...]    as root: try what `package` left in dist/ in a clean Debian root
source scripts/common.sh

if [[ $EUID -ne 0 ]]; then
    echo "dev: package-test needs root, for debootstrap and chroot" >&2
    exit 1
fi

need_packages build demo test package package-test
if ! compgen -G 'dist/*.deb' >/dev/null || ! compgen -G 'dist/*.rpm' >/dev/null; then
    ./dev package
fi
if [[ ! -d build/package/root ]]; then
    echo "dev: making a clean Debian in build/package/root" >&2
    quietly scripts/make-debian-root.sh build/package/root
fi

exec /usr/bin/python3 -m pytest tests/shipping/check_{deb,rpm,source}.py "$@"
