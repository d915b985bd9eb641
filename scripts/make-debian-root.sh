#!/bin/bash
# Usage: make-debian-root.sh DIRECTORY
# Makes a minimal Debian of this machine's release, in which no package starts a service.
set -euo pipefail

root=$1.partial
sources=$("$(dirname "$0")/debian-sources.sh")
read -r _ mirror release _ <<<"$sources"

rm -rf --one-file-system "$root"
# In a namespace of its own, no mount outlives an interruption.
unshare --mount debootstrap --variant=minbase "$release" "$root" "$mirror"

echo "$sources" >"$root/etc/apt/sources.list"
apt-config dump Acquire | grep -E '^Acquire::(https?::|Check-)' >"$root/etc/apt/apt.conf.d/50host" || true
echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/unsafe-io"
printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
chmod 755 "$root/usr/sbin/policy-rc.d"
mv -T "$root" "$1"
