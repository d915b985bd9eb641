bundled_plugins += {
  'location': {
    'sources': files('fix.c', 'location.c', 'receiver.c'),
    'dependencies': plugin_common,
  },
}
