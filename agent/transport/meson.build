libcoap = dependency('libcoap-3-gnutls', version: '>= 4.3.1')

transport_library = static_library('transport',
  'blocks.c',
  'channel.c',
  'datagram.c',
  'exchange.c',
  'frame.c',
  'inbound.c',
  'link.c',
  'message.c',
  'pdu.c',
  'replies.c',
  'resolver.c',
  'route.c',
  'security.c',
  'session.c',
  'stream.c',
  dependencies: [keys, libcoap, dependency('dl')],
)
transport = declare_dependency(link_with: transport_library, dependencies: [keys, libcoap])
agent_libraries += transport_library
