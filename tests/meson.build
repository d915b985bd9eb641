subdir('unit')
subdir('plugins')
subdir('bench')
