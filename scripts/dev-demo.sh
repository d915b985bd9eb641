#!/bin/bash
# demo [--once] [--server URI]    let Leshan, or your own server, manage this machine
source scripts/common.sh

groups=(build demo java)
for argument; do
    [[ $argument != --server && $argument != --server=* ]] || groups=(build demo)
done

need_packages "${groups[@]}"
build release
PYTHONPATH=tests exec /usr/bin/python3 scripts/demo.py "$@"
