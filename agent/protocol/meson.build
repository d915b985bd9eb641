protocol_needs = [model, codec, config, transport]
protocol_library = static_library('protocol',
  'account.c',
  'client.c',
  'core-objects.c',
  'dispatch.c',
  'follow.c',
  'links.c',
  'operation.c',
  'payload.c',
  'reading.c',
  'registration.c',
  'retry.c',
  'seed.c',
  'server.c',
  'writing.c',
  dependencies: protocol_needs,
)
protocol = declare_dependency(link_with: protocol_library, dependencies: protocol_needs)
agent_libraries += protocol_library
