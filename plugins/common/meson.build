# What the bundled plugins share. It uses the public interface alone, and each plugin links in only
# the files that it calls.
libmnl = dependency('libmnl')

plugin_common = declare_dependency(
  link_with: static_library('plugin-common',
    'ip-address.c', 'modem-manager.c', 'netlink.c', 'network.c', 'network-manager.c',
    'network-monitor.c', 'remote.c',
    dependencies: [plugin_api, libmnl],
    pic: true,
  ),
  include_directories: '..',
  dependencies: [plugin_api, libmnl],
)
