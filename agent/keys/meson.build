gnutls = dependency('gnutls', version: '>= 3.7')

keys_library = static_library('keys',
  'credentials.c',
  'der.c',
  'key-file.c',
  'private-key.c',
  'proof.c',
  'trust.c',
  dependencies: [base, gnutls, dependency('hogweed'), dependency('gmp')],
)
keys = declare_dependency(link_with: keys_library, dependencies: [base, gnutls])
agent_libraries += keys_library
