gnutls = dependency('gnutls', version: '>= 3.7')

keys_library = static_library('keys',
  'credentials.c',
  dependencies: [base, gnutls],
)
keys = declare_dependency(link_with: keys_library, dependencies: [base, gnutls])
agent_libraries += keys_library
