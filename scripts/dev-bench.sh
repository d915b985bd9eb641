#!/bin/bash
# bench [NAME...] [--OPTION...]   run the benchmarks of tests/bench on the release build
source scripts/common.sh

# Names come first. From the first option on, the arguments are the benchmarks' own.
names=()
while [[ $# -gt 0 && $1 != --* ]]; do
    names+=("$1")
    shift
done
if [[ ${#names[@]} -eq 0 && $# -gt 0 ]]; then
    names=(cost)
elif [[ ${#names[@]} -eq 0 ]]; then
    for file in tests/bench/*.py; do
        names+=("$(basename "$file" .py)")
    done
fi
for name in "${names[@]}"; do
    if [[ ! -f tests/bench/$name.py ]]; then
        echo "dev: unknown benchmark '$name'; see tests/bench" >&2
        exit 2
    fi
done

need_packages build test
measure tests/bench "${names[*]}" "$@"
