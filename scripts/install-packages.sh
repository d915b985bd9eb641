#!/bin/bash
# Installs Debian packages, as root, without starting their services. The tests run their own
# NetworkManager and ModemManager; the host's network must never pass into the hands of either.
set -euo pipefail

policy=/usr/sbin/policy-rc.d
saved_policy=$policy.before-lwm2md
declare -A units=(
    [network-manager]="NetworkManager NetworkManager-dispatcher NetworkManager-wait-online"
    [modemmanager]="ModemManager"
)

restore_policy() {
    rm -f "$policy"
    if [[ -e $saved_policy || -L $saved_policy ]]; then
        mv "$saved_policy" "$policy"
    fi
}

forbid_service_starts() {
    if [[ -e $policy || -L $policy ]]; then
        mv --no-clobber "$policy" "$saved_policy"
    fi
    trap restore_policy EXIT
    printf '#!/bin/sh\nexit 101\n' >"$policy"
    chmod 755 "$policy"
}

# A unit left enabled would start at the next boot.
disable_units_of() {
    command -v systemctl >/dev/null || return 0
    local package unit
    for package; do
        for unit in ${units[$package]:-}; do
            systemctl --quiet disable "$unit.service"
        done
    done
}

export DEBIAN_FRONTEND=noninteractive
apt=(apt-get -q -y -o DPkg::Lock::Timeout=300)

"${apt[@]}" update || echo "dev: going on with the package lists at hand" >&2
forbid_service_starts
"${apt[@]}" install --no-install-recommends "$@"
disable_units_of "$@"
