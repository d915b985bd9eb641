project('lwm2md', 'c',
  version: '1.0.0',
  license: 'MIT',
  meson_version: '>= 1.0.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')

prefix = get_option('prefix')
config_dir = prefix / get_option('sysconfdir') / 'lwm2md'
state_dir = prefix / get_option('localstatedir') / 'lib' / 'lwm2md'
plugin_dir = prefix / get_option('libdir') / 'lwm2md' / 'plugins'

add_project_arguments(
  cc.get_supported_arguments(
    '-Wno-unused-parameter', '-Wno-missing-field-initializers', '-Wshadow', '-Wformat=2',
    '-Wmissing-prototypes', '-Wstrict-prototypes', '-Wvla', '-fvisibility=hidden',
  ),
  '-D_GNU_SOURCE',
  '-DGLIB_VERSION_MIN_REQUIRED=GLIB_VERSION_2_74',
  '-DGLIB_VERSION_MAX_ALLOWED=GLIB_VERSION_2_74',
  '-DPACKAGE_VERSION="@0@"'.format(meson.project_version()),
  '-DCONFIG_DIR="@0@"'.format(config_dir),
  '-DSTATE_DIR="@0@"'.format(state_dir),
  '-DPLUGIN_DIR="@0@"'.format(plugin_dir),
  language: 'c',
)

if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', '-fno-sanitize-recover=all', language: 'c')
endif

# With a 32-bit time_t, even stat() fails from 2038 on. The libraries of such a system still have
# the short type, so a file that trades times with one must say so, as agent/keys/trust.c does.
if cc.sizeof('time_t', prefix: '#include <time.h>') < 8
  add_project_arguments('-D_TIME_BITS=64', '-DLIBRARIES_HAVE_SHORT_TIME', language: 'c')
endif

glib = dependency('glib-2.0', version: '>= 2.74')
libm = cc.find_library('m', required: false)

# All that a plugin may see.
plugin_api = declare_dependency(include_directories: 'include', dependencies: glib)
install_subdir('include/lwm2md', install_dir: get_option('includedir'), install_tag: 'devel')
import('pkgconfig').generate(
  name: 'lwm2md',
  description: 'The plugin interface of the LwM2M agent',
  requires: 'glib-2.0 >= 2.74',
  variables: {'plugindir': '${prefix}' / get_option('libdir') / 'lwm2md' / 'plugins'},
)

subdir('agent')
subdir('config')
subdir('docs')
subdir('packaging')
subdir('plugins')
subdir('tools')
if get_option('tests')
  subdir('tests')
endif
