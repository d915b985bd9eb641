install_data('60-lwm2md.rules', install_dir: get_option('datadir') / 'polkit-1' / 'rules.d')

if get_option('systemd')
  # Below the prefix, where systemd looks in /usr and /usr/local, and never in the library folder.
  configure_file(
    input: 'lwm2md.service.in',
    output: 'lwm2md.service',
    configuration: {'sbindir': prefix / get_option('sbindir')},
    install_dir: 'lib/systemd/system',
  )
  install_data('lwm2md.sysusers', rename: 'lwm2md.conf', install_dir: 'lib/sysusers.d')
endif
