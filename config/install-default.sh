#!/bin/sh
# Usage: install-default.sh FILE DIRECTORY
# Installs the default configuration, unless the administrator already has one.
set -eu

directory="${DESTDIR:-}$2"
target="$directory/$(basename "$1")"

umask 022
mkdir -p "$directory/conf.d"
if [ -e "$target" ] || [ -L "$target" ]; then
    echo "Keeping $target"
else
    echo "Installing $target"
    install -m 644 "$1" "$target"
fi
