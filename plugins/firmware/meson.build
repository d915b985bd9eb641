helper_dir = prefix / get_option('libexecdir') / 'lwm2md'

# A program of its own, so that libcurl is in memory only during a download.
executable('lwm2md-fetch', 'helper.c',
  dependencies: [glib, dependency('libcurl', version: '>= 7.85')],
  install: true,
  install_dir: helper_dir,
)

bundled_plugins += {
  'firmware': {
    'sources': files(
      'command.c',
      'delivery.c',
      'fetch-coap.c',
      'fetch-http.c',
      'firmware.c',
      'image.c',
      'install.c',
      'journal.c',
      'options.c',
      'pull.c',
      'push.c',
      'rauc.c',
      'release.c',
      'resources.c',
      'update.c',
    ),
    'dependencies': declare_dependency(
      compile_args: '-DHELPER_DIR="@0@"'.format(helper_dir),
      dependencies: dependency('dl'),
    ),
  },
}
