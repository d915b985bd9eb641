# The part that needs no running agent, which the unit tests build too.
connectivity_parsers = declare_dependency(
  sources: files('bearer.c', 'radio.c', 'wifi.c'),
  dependencies: [plugin_common, libm],
)

bundled_plugins += {
  'connectivity': {
    'sources': files('cellular.c', 'connectivity.c', 'resources.c', 'uplink.c'),
    'dependencies': connectivity_parsers,
  },
}
