# test-NAME.c, and what it links with.
unit_tests = {
  'config': [config],
  'settings': [config],
  'variant': [bus],
}

foreach name, dependencies : unit_tests
  test(name, executable('test-' + name, 'test-' + name + '.c', dependencies: dependencies),
    protocol: 'tap',
    timeout: 120,
  )
endforeach
