lib_sources += files('hiht.c')
table_engines += 'hiht'
