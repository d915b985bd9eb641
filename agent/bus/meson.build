libdbus = dependency('dbus-1', version: '>= 1.14')

dbus_dir = meson.project_source_root() / 'dbus'
introspection_file = dbus_dir / 'org.lwm2md.Agent1.xml'
install_data(introspection_file, dbus_dir / 'org.lwm2md.Handler1.xml',
  install_dir: get_option('datadir') / 'dbus-1' / 'interfaces',
)
install_data(dbus_dir / 'org.lwm2md.Agent1.conf',
  install_dir: get_option('datadir') / 'dbus-1' / 'system.d',
)

introspection = configuration_data()
introspection.set_quoted('INTROSPECTION_XML',
  import('fs').read(introspection_file).replace('\\', '\\\\').replace('\n', '\\n'),
)
configure_file(output: 'introspection.h', configuration: introspection)

bus_library = static_library('bus',
  'bus.c',
  'callers.c',
  'calls.c',
  'dialer.c',
  'file-watch.c',
  'handler.c',
  'mainloop.c',
  'method-change.c',
  'method-read.c',
  'method-send.c',
  'names.c',
  'presence.c',
  'properties.c',
  'provided.c',
  'providers.c',
  'proxy.c',
  'request.c',
  'rights.c',
  'service.c',
  'subscriptions.c',
  'values.c',
  'variant.c',
  dependencies: [model, libdbus],
)
bus = declare_dependency(link_with: bus_library, dependencies: [model, libdbus])
agent_libraries += bus_library
