lib_sources += files('engine.c', 'lookup.c', 'table.c')

table_engines = []
subdir('emoma')
subdir('eht')
subdir('vector')

# The registry. Each engine's folder has added its name; the first is the default.
configure_file(output: 'registry.h',
  configuration: {'OH_ENGINES(X)': 'X(' + ') X('.join(table_engines + paper_engines) + ')'})
