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
    # A thread stuck in a file, or a killed command not yet reaped, may outlast the plugin.
    'dependencies': [libm, declare_dependency(link_args: '-Wl,-z,nodelete')],
  },
}
