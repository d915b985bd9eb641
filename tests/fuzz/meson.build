fuzz_sources = files(
  'codecs.c',
  'loaders.c',
  'main.c',
  'network.c',
  'objects.c',
  'parsers.c',
  'requests.c',
  'rig.c',
  'scratch.c',
  'state.c',
)

if get_option('fuzz')
  executable('fuzz', fuzz_sources,
    dependencies: protocol,
    link_args: [
      '-fsanitize=fuzzer',
      '-Wl,--wrap=lookup_start,--wrap=lookup_cancel,--wrap=text_read_file',
    ],
  )
else
  # Tells clang-tidy how they are compiled.
  static_library('fuzz', fuzz_sources, dependencies: protocol, build_by_default: false)
endif
