subdir('unit')
subdir('plugins')
subdir('bench')
subdir('fuzz')
