#!/bin/bash
# bench [NAME...]                 run the benchmarks of tests/bench on the release build
source scripts/common.sh

if [[ $# -eq 0 ]]; then
    for file in tests/bench/*.py; do
        set -- "$@" "$(basename "$file" .py)"
    done
fi
for name; do
    if [[ ! -f tests/bench/$name.py ]]; then
        echo "dev: unknown benchmark '$name'; see tests/bench" >&2
        exit 2
    fi
done

need_packages build test
build release

status=0
for name; do
    echo "== $name"
    LWM2MD_RELEASE_BUILD=$PWD/build/release PYTHONPATH=$PWD/tests \
        /usr/bin/python3 "tests/bench/$name.py" || status=$?
done
exit "$status"
