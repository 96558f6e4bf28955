lib_sources += files('expansion.c', 'hcam.c', 'lookup.c')
