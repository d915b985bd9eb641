base_library = static_library('base',
  'address.c',
  'clock.c',
  'error.c',
  'log.c',
  'notify.c',
  'poller.c',
  'signals.c',
  'system.c',
  'text.c',
  dependencies: [agent_includes],
)
base = declare_dependency(link_with: base_library, dependencies: [agent_includes])
agent_libraries += base_library
