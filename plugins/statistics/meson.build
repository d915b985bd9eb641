bundled_plugins += {
  'statistics': {
    'sources': files('meter.c', 'statistics.c'),
    'dependencies': plugin_common,
  },
}
