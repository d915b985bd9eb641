host_needs = [model, bus, dependency('gmodule-no-export-2.0')]
host_library = static_library('host',
  'host.c',
  'loader.c',
  'plugin.c',
  dependencies: host_needs,
)
host = declare_dependency(link_with: host_library, dependencies: host_needs)
agent_libraries += host_library
