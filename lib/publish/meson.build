lib_sources += files('large.c', 'store.c')
