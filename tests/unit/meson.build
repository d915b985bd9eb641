# test-NAME.c, and what it links with.
unit_tests = {
  'retry': [protocol],
  'accounts': [protocol],
  'address': [base],
  'backlog': [store],
  'clock': [base],
  'codec': [codec],
  'codec-compact': [codec],
  'codec-examples': [codec],
  'codec-random': [codec],
  'definition': [codec, declare_dependency(
    compile_args: '-DREGISTRY="@0@/../shared/registry"'.format(meson.project_source_root()))],
  'link-format': [codec],
  'model': [model],
  'config': [config],
  'connectivity': [base, connectivity_parsers],
  'poller': [base],
  'settings': [config],
  'store': [store],
  'time-range': [base],
  'tree': [model],
  'variant': [bus],
  'watcher': [protocol],
}

foreach name, dependencies : unit_tests
  test(name, executable('test-' + name, 'test-' + name + '.c', dependencies: dependencies),
    protocol: 'tap',
    timeout: 120,
  )
endforeach

test('codec-sizes', executable('codec-sizes', 'codec-sizes.c', dependencies: codec),
  args: files('../../docs/formats.md'),
)
