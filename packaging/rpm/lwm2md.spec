# systemd-rpm-macros defines these. The stand-ins let a system without it build the packages.
%{!?_unitdir:%global _unitdir %{_prefix}/lib/systemd/system}
%{!?_sysusersdir:%global _sysusersdir %{_prefix}/lib/sysusers.d}
%global plugindir %{_libdir}/lwm2md/plugins
%global __provides_exclude_from ^%{plugindir}/

Name:           lwm2md
Version:        1.0.0
Release:        1%{?dist}
Summary:        LwM2M agent for routers and gateways
License:        MIT
Source0:        %{name}-%{version}.tar.gz

BuildRequires:  gcc
BuildRequires:  lowdown
BuildRequires:  meson >= 1.0.0
BuildRequires:  pkgconfig(dbus-1) >= 1.14
BuildRequires:  pkgconfig(glib-2.0) >= 2.74
BuildRequires:  pkgconfig(gmp)
BuildRequires:  pkgconfig(gnutls)
BuildRequires:  pkgconfig(hogweed)
BuildRequires:  pkgconfig(json-c) >= 0.15
BuildRequires:  pkgconfig(libcbor) >= 0.8
BuildRequires:  pkgconfig(libcoap-3-gnutls) >= 4.3.1
BuildRequires:  pkgconfig(libcurl) >= 7.85
BuildRequires:  pkgconfig(libmnl)
BuildRequires:  pkgconfig(yaml-0.1)
BuildRequires:  systemd-rpm-macros
Requires(pre):  shadow-utils
Provides:       user(lwm2md) group(lwm2md) group(lwm2m)
Recommends:     ca-certificates dbus polkit tzdata
Suggests:       ModemManager NetworkManager

%description
Lets an OMA Lightweight M2M server read, configure and observe this machine
over CoAP, and lets local programs use the same objects over D-Bus.

This package has the agent, its base plugins and the lwm2mctl tool.

%package plugin-firmware
Summary:        Firmware updates for the LwM2M agent
Requires:       %{name}%{?_isa} = %{version}-%{release}
Suggests:       rauc

%description plugin-firmware
The plugin that downloads firmware, and has RAUC or a command install it.

%package devel
Summary:        Plugin interface of the LwM2M agent
Requires:       pkgconfig(glib-2.0) >= 2.74

%description devel
The headers and the pkg-config file for building plugins for lwm2md.

%prep
%autosetup

%build
%set_build_flags
meson setup rpm-build --buildtype=plain --prefix=%{_prefix} --libdir=%{_libdir} \
    --libexecdir=%{_libexecdir} --sbindir=%{_sbindir} --sysconfdir=%{_sysconfdir} \
    --localstatedir=%{_localstatedir} -Db_pie=true -Dman=enabled -Dtests=false
meson compile -C rpm-build

%install
meson install -C rpm-build --no-rebuild --destdir %{buildroot}
install -d %{buildroot}%{_localstatedir}/lib/lwm2md

%pre
getent group lwm2m >/dev/null || groupadd --system lwm2m
getent group lwm2md >/dev/null || groupadd --system lwm2md
getent passwd lwm2md >/dev/null ||
    useradd --system --gid lwm2md --no-create-home --home-dir %{_localstatedir}/lib/lwm2md \
        --shell /sbin/nologin --comment "LwM2M agent" lwm2md

%post
%if %{defined systemd_post}
%systemd_post lwm2md.service
%else
if [ "$1" -eq 1 ] && command -v systemctl >/dev/null; then
    systemctl --no-reload preset lwm2md.service || :
fi
%endif

%preun
%if %{defined systemd_preun}
%systemd_preun lwm2md.service
%else
if [ "$1" -eq 0 ] && command -v systemctl >/dev/null; then
    systemctl --no-reload disable --now lwm2md.service || :
fi
%endif

%postun
%if %{defined systemd_postun_with_restart}
%systemd_postun_with_restart lwm2md.service
%else
if [ "$1" -ge 1 ] && [ -d /run/systemd/system ]; then
    systemctl daemon-reload && systemctl try-restart lwm2md.service || :
fi
%endif

%files
%license LICENSE
%doc README.md docs/*.md docs/plugins
%dir %{_sysconfdir}/lwm2md
%dir %{_sysconfdir}/lwm2md/conf.d
%config(noreplace) %{_sysconfdir}/lwm2md/lwm2md.yaml
%dir %attr(0700, lwm2md, lwm2md) %{_localstatedir}/lib/lwm2md
%{_bindir}/lwm2mctl
%{_sbindir}/lwm2md
%dir %{_libdir}/lwm2md
%dir %{plugindir}
%{plugindir}/cellular.so
%{plugindir}/connectivity.so
%{plugindir}/custom.so
%{plugindir}/device.so
%{plugindir}/location.so
%{plugindir}/statistics.so
%{_unitdir}/lwm2md.service
%{_sysusersdir}/lwm2md.conf
%{_datadir}/bash-completion/completions/lwm2mctl
%{_datadir}/dbus-1/interfaces/org.lwm2md.*.xml
%{_datadir}/dbus-1/system.d/org.lwm2md.Agent1.conf
%{_datadir}/polkit-1/rules.d/60-lwm2md.rules
%{_mandir}/man1/lwm2mctl.1*
%{_mandir}/man5/lwm2md.yaml.5*
%{_mandir}/man8/lwm2md.8*

%files plugin-firmware
%doc config/examples/firmware
%{plugindir}/firmware.so
%{_libexecdir}/lwm2md

%files devel
%license LICENSE
%doc examples
%{_includedir}/lwm2md
%{_libdir}/pkgconfig/lwm2md.pc

%changelog
* Mon Dec 21 2026 The lwm2md maintainers <lwm2md@example.org> - 1.0.0-1
- First release.
