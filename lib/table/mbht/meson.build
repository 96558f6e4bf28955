lib_sources += files('mbht.c')
table_engines += 'mbht'
