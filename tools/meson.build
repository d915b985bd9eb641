# `decode` knows the bundled objects from the plugins' own tables, each under a name of its own.
bundled_definitions = []
foreach name : ['device', 'connectivity']
  bundled_definitions += static_library(name + '-definition', '..' / 'plugins' / name / 'resources.c',
    c_args: '-Dresources_define=@0@_define'.format(name),
    dependencies: plugin_common.partial_dependency(includes: true, compile_args: true),
  )
endforeach

executable('lwm2mctl',
  'bundled.c',
  'catalog.c',
  'command-change.c',
  'command-decode.c',
  'command-read.c',
  'command-send.c',
  'command-status.c',
  'command-watch.c',
  'json.c',
  'main.c',
  'new-plugin.c',
  'remote.c',
  'scaffold.c',
  'show.c',
  'terminal.c',
  link_with: bundled_definitions,
  dependencies: [bus, codec, protocol],
  install: true,
)

install_data('lwm2mctl.bash',
  rename: 'lwm2mctl',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions',
)
