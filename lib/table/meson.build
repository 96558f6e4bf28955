lib_sources += files('engine.c', 'lookup.c', 'table.c')

# The registry. Each folder adds the names of its engines; the first is the default.
table_engines = []
foreach dir : ['emoma', 'eht', 'cuckoo', 'chain', 'tree', 'fht', 'mpc', 'mbht', 'hiht', 'fpht']
  subdir(dir)
endforeach
configure_file(output: 'registry.h',
  configuration: {'OH_ENGINES(X)': 'X(' + ') X('.join(table_engines) + ')'})
