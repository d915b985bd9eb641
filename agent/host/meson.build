host_needs = [model, bus, config, store, dependency('gmodule-no-export-2.0')]
host_library = static_library('host',
  'crash.c',
  'host.c',
  'inputs.c',
  'loader.c',
  'plugin-probe.c',
  'plugin-send.c',
  'plugin-state.c',
  'plugin.c',
  'quarantine.c',
  'reset.c',
  'scan.c',
  dependencies: host_needs,
)
host = declare_dependency(link_with: host_library, dependencies: host_needs)
agent_libraries += host_library
