lib_sources += files('addr.c', 'chore.c', 'cpu.c', 'error.c', 'mem.c', 'number.c', 'random.c')
