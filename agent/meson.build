# Each directory is a static library that names what it depends on, so dependencies point one way.
agent_includes = declare_dependency(include_directories: '.', dependencies: [plugin_api, libm])

# Linked whole into the agent, since plugins call functions that the agent itself does not.
agent_libraries = []

subdir('base')
subdir('keys')
subdir('model')
subdir('store')
subdir('codec')
subdir('bus')
subdir('config')
subdir('transport')
subdir('protocol')
subdir('host')

executable('lwm2md', 'main.c',
  dependencies: [protocol, host],
  link_whole: agent_libraries,
  export_dynamic: true,
  install: true,
  install_dir: get_option('sbindir'),
)
