bundled_plugins += {
  'device': {
    'sources': files(
      'clock-change.c',
      'clock.c',
      'device.c',
      'faults.c',
      'identity.c',
      'memory.c',
      'power.c',
      'reboot.c',
      'resources.c',
      'supplies.c',
      'timedate.c',
      'uevents.c',
      'zone.c',
    ),
  },
}
