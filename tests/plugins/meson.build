shared_module('sample', 'sample.c',
  name_prefix: '',
  c_args: '-DG_LOG_DOMAIN="sample"',
  dependencies: plugin_api,
)

faults = [
  'failing-start', 'no-descriptor', 'no-start', 'short-descriptor', 'taken-id', 'unresolved',
  'wrong-abi',
]
foreach fault : faults
  shared_module(fault, 'faulty.c',
    name_prefix: '',
    c_args: ['-DFAULT_' + fault.underscorify().to_upper(), '-DNAME="@0@"'.format(fault)],
    dependencies: plugin_api,
  )
endforeach

configure_file(input: 'faulty.c', output: 'not-elf.so', copy: true)

shared_module('fetcher', 'fetcher.c', name_prefix: '', dependencies: plugin_api)

shared_module('meter', 'meter.c', name_prefix: '', dependencies: plugin_api)

shared_module('bus-probe', 'bus-probe.c', name_prefix: '', dependencies: plugin_api)

shared_module('false-clock', 'false-clock.c',
  name_prefix: '',
  dependencies: dependency('dl'),
  override_options: ['b_sanitize=none'],
)

shared_module('slow-disk', 'slow-disk.c', name_prefix: '', override_options: ['b_sanitize=none'])

foreach name, release : {'probe': 1, 'probe-next': 2}
  shared_module(name, 'probe.c',
    name_prefix: '',
    c_args: '-DRELEASE=@0@'.format(release),
    dependencies: plugin_api,
  )
endforeach

# The tutorial's plugin, so that the compiler's warnings and the linter reach it.
shared_module('temperature', '../../examples/temperature/plugin/temperature.c',
  name_prefix: '',
  dependencies: plugin_api,
)

# Without `plugin_api`: it must not see today's headers.
shared_module('first', '../compat/plugin.c',
  name_prefix: '',
  include_directories: '../compat/1.0.0/include',
  dependencies: glib,
)
