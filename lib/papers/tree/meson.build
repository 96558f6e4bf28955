lib_sources += files('dual.c', 'records.c', 'tree.c')
