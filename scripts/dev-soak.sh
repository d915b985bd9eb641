#!/bin/bash
# soak [soak|fleet] [--OPTION...] run the endurance tests of tests/endurance on the release build
source scripts/common.sh

names=(soak fleet)
case ${1:-} in
soak | fleet)
    names=("$1")
    shift
    ;;
'') ;;
*)
    echo "dev: name 'soak' or 'fleet' before any option" >&2
    exit 2
    ;;
esac

need_packages build demo java test
build release

status=0
for name in "${names[@]}"; do
    echo "== $name"
    LWM2MD_RELEASE_BUILD=$PWD/build/release PYTHONPATH=$PWD/tests \
        /usr/bin/python3 "tests/endurance/$name.py" "$@" || status=$?
done
exit "$status"
