bundled_plugins += {
  'custom': {
    'sources': files(
      'command.c',
      'custom.c',
      'declaration.c',
      'edit.c',
      'file.c',
      'inline.c',
      'instance.c',
      'job.c',
      'property.c',
      'reading.c',
      'source.c',
      'storage.c',
      'text.c',
      'watch.c',
    ),
    'dependencies': libm,
  },
}
