json_c = dependency('json-c', version: '>= 0.15')

codec_library = static_library('codec',
  'codec.c',
  'decimal.c',
  'json-syntax.c',
  'json.c',
  'link-format.c',
  'opaque.c',
  'resolve.c',
  'text.c',
  'tlv.c',
  dependencies: [model, json_c],
)
codec = declare_dependency(link_with: codec_library, dependencies: [model, json_c])
agent_libraries += codec_library
