json_c = dependency('json-c', version: '>= 0.15')
libcbor = dependency('libcbor', version: '>= 0.8')

codec_library = static_library('codec',
  'cbor-reader.c',
  'cbor-writer.c',
  'cbor.c',
  'codec.c',
  'decimal.c',
  'json-syntax.c',
  'json.c',
  'link-format.c',
  'lwm2m-cbor.c',
  'opaque.c',
  'resolve.c',
  'senml-cbor.c',
  'senml-json.c',
  'senml-reader.c',
  'senml-writer.c',
  'text.c',
  'tlv.c',
  dependencies: [model, json_c, libcbor],
)
codec = declare_dependency(link_with: codec_library, dependencies: [model, json_c, libcbor])
agent_libraries += codec_library
