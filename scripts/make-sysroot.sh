#!/bin/bash
# Usage: make-sysroot.sh ARCHITECTURE DIRECTORY PACKAGE...
# Unpacks Debian's libraries for another architecture into a new directory. apt is given lists and
# a cache of its own and only downloads, so this machine's packages are not touched.
set -euo pipefail

architecture=$1
sysroot=$(realpath -m "$2")
work=$sysroot.apt
root=$work/root

rm -rf "$root"
mkdir -p "$work"/{lists/partial,archives/partial,sources.d} "$root/usr/lib"
ln -s usr/lib "$root/lib"
: >"$work/status"
"$(dirname "$0")/debian-sources.sh" >"$work/sources.list"

# Read after the settings of the machine, whose hooks it clears.
cat >"$work/apt.conf" <<END
#clear APT::Update;
#clear APT::Architectures;
APT::Architecture "$architecture";
APT::Sandbox::User "$(id -un)";
Dir::Cache "$work";
Dir::State "$work";
Dir::State::status "$work/status";
Dir::Etc::SourceList "$work/sources.list";
Dir::Etc::SourceParts "$work/sources.d";
END
apt=(apt-get -q -y -c "$work/apt.conf")

"${apt[@]}" update
"${apt[@]}" install --download-only --no-install-recommends "${@:3}"

for package in "$work"/archives/{lib*,linux-libc-dev,nettle-dev,uuid-dev,zlib1g*}_*.deb; do
    [[ -f $package ]] || continue
    dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$root"
done
# An absolute link would lead out of the sysroot.
find "$root" -type l -lname '/*' -print0 | while IFS= read -r -d '' link; do
    ln -sfnr "$root$(readlink "$link")" "$link"
done

mv -T "$root" "$sysroot"
rm -rf "$work"
