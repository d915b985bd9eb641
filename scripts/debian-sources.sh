#!/bin/bash
# Prints the lines of a sources.list for this machine's own release of Debian, from the mirrors that
# apt uses here. The release itself comes first, then its updates.
set -euo pipefail

# shellcheck disable=SC1091 # It is the machine's.
release=$(source /etc/os-release && echo "$VERSION_CODENAME")
# shellcheck disable=SC2016 # The fields are apt's.
if ! apt-get indextargets --format 'deb $(REPO_URI) $(CODENAME) main' \
    'Identifier: Packages' 'Origin: Debian' 'Component: main' |
    grep -E " $release(-updates|-security)? main\$" | LC_ALL=C sort -u -k 3,3; then
    echo "dev: apt knows no mirror of Debian $release; run 'apt-get update'" >&2
    exit 1
fi
