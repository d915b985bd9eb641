#!/bin/bash
# fuzz [--seconds N] [TARGET...]  run the fuzz targets; --help names them and the other options
source scripts/common.sh

need_packages build fuzz
if [[ ! -f build/fuzz/build.ninja ]]; then
    CC=clang quietly meson setup build/fuzz -Dfuzz=true -Doptimization=1 \
        -Db_sanitize=address,undefined -Db_lundef=false
fi
echo "dev: building build/fuzz" >&2
quietly ninja -C build/fuzz tests/fuzz/fuzz
exec nice -n 19 /usr/bin/python3 scripts/fuzz.py "$@"
