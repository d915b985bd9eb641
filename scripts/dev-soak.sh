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
measure tests/endurance "${names[*]}" "$@"
