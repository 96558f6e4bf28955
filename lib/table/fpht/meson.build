lib_sources += files('fpht.c')
table_engines += 'fpht'
