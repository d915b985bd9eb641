#!/bin/bash
# test [PYTEST-ARGUMENT...]       run the unit tests, then the system and interoperability tests
source scripts/common.sh

need_packages build demo java test
build sanitize
build release

export LWM2MD_BUILD=$PWD/build/sanitize
export LWM2MD_RELEASE_BUILD=$PWD/build/release
export UBSAN_OPTIONS=${UBSAN_OPTIONS:-halt_on_error=1:print_stacktrace=1}

status=0
# GLib before 2.76 hides leaks and overruns in its own allocator unless told otherwise.
G_SLICE=always-malloc meson test -C build/sanitize --no-rebuild --print-errorlogs || status=$?
# The tests mostly wait for their peers, so there are more workers than processors.
/usr/bin/python3 -m pytest --numprocesses "$(($(nproc) < 4 ? 2 * $(nproc) : 8))" "$@" || status=$?
exit "$status"
