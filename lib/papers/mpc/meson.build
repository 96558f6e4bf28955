lib_sources += files('classifier.c', 'mpc.c')
paper_engines += ['ppc', 'mpc']
