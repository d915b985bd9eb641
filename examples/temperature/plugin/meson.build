project('temperature', 'c', default_options: ['c_std=gnu11'])

lwm2md = dependency('lwm2md')

shared_module('temperature', 'temperature.c',
  name_prefix: '',
  dependencies: lwm2md,
  install: true,
  install_dir: lwm2md.get_variable('plugindir'),
)
