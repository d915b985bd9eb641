#!/bin/bash
# build [release|sanitize]        build into build/release and build/sanitize, or one of them
source scripts/common.sh

[[ $# -gt 0 ]] || set -- release sanitize
for kind; do
    if [[ $kind != release && $kind != sanitize ]]; then
        echo "dev: unknown build '$kind'; expected 'release' or 'sanitize'" >&2
        exit 2
    fi
done

need_packages build
for kind; do
    build "$kind"
done
