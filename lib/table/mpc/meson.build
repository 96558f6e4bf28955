lib_sources += files('classifier.c', 'mpc.c')
table_engines += ['ppc', 'mpc']
