# Each folder adds itself here, so that all plugins are built into one directory.
bundled_plugins = {}

subdir('common')
subdir('cellular')
subdir('connectivity')
subdir('custom')
subdir('device')
subdir('firmware')
subdir('location')
subdir('statistics')

foreach name, plugin : bundled_plugins
  shared_module(name, plugin['sources'],
    name_prefix: '',
    c_args: '-DG_LOG_DOMAIN="@0@"'.format(name),
    dependencies: [plugin_api, plugin.get('dependencies', [])],
    install: true,
    install_dir: plugin_dir,
  )
endforeach
