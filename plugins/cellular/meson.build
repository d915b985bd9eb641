bundled_plugins += {
  'cellular': {
    'sources': files(
      'activity.c',
      'apn.c',
      'cellular.c',
      'editor.c',
      'instances.c',
      'profiles.c',
      'settings.c',
      'steps.c',
      'trial.c',
    ),
    'dependencies': plugin_common,
  },
}
