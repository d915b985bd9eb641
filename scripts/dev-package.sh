#!/bin/bash
# package [deb|rpm]               build the debs and the rpms, or one kind, into dist/
source scripts/common.sh

[[ $# -gt 0 ]] || set -- deb rpm
for kind; do
    if [[ $kind != deb && $kind != rpm ]]; then
        echo "dev: unknown package '$kind'; expected 'deb' or 'rpm'" >&2
        exit 2
    fi
done

need_packages build package
version=$(sed -n "s/^  version: '\(.*\)',$/\1/p" meson.build)
work=$PWD/build/package
tarball=$work/lwm2md-$version.tar.gz

# The work tree as it stands, also where it is no clone.
make_tarball() {
    tar -czf "$tarball" --transform "s,^,lwm2md-$version/,S" --owner=0 --group=0 \
        --mode=u+rw,go=rX --exclude=__pycache__ -- \
        LICENSE README.md meson.build meson_options.txt \
        agent config dbus docs examples include packaging plugins scripts tests tools
}

# `./dev test` has the tests, so the build leaves them out.
package_deb() {
    local source=$work/deb/lwm2md-$version
    tar -xf "$tarball" -C "$work/deb"
    cp -r "$source/packaging/debian" "$source/"
    DEB_BUILD_OPTIONS="nocheck ${DEB_BUILD_OPTIONS:-}" \
        quietly env -C "$source" dpkg-buildpackage --build=binary --no-sign
}

package_rpm() {
    local options=(--define "_topdir $work/rpm" --define "_sourcedir $work")
    # On Debian, rpm knows neither what is installed nor how to harden a build.
    if command -v dpkg-buildflags >/dev/null; then
        local -x DEB_BUILD_MAINT_OPTIONS="hardening=+all"
        options+=(--nodeps --define "_dbpath $work/rpm/database"
            --define "optflags $(dpkg-buildflags --get CFLAGS) $(dpkg-buildflags --get CPPFLAGS)"
            --define "build_ldflags $(dpkg-buildflags --get LDFLAGS) -s")
    fi
    quietly rpmbuild -ba "${options[@]}" packaging/rpm/lwm2md.spec
}

umask 022
mkdir -p "$work" dist
make_tarball
for kind; do
    echo "dev: building the ${kind}s" >&2
    rm -rf "${work:?}/$kind" dist/*."$kind"
    mkdir "$work/$kind"
    "package_$kind"
    find "$work/$kind" -name "lwm2md*.$kind" -type f -exec cp -t dist {} +
    ls dist/*."$kind"
done
