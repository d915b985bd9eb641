config_library = static_library('config',
  'access.c',
  'convert.c',
  'credentials.c',
  'document.c',
  'endpoint.c',
  'keys.c',
  'node.c',
  'parser.c',
  'servers.c',
  'settings.c',
  'versions.c',
  dependencies: [model, keys, dependency('yaml-0.1')],
)
config = declare_dependency(link_with: config_library, dependencies: [model, keys])
agent_libraries += config_library
