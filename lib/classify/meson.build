lib_sources += files('classifier.c', 'match.c')
