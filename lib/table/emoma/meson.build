lib_sources += files('check.c', 'core.c', 'offline.c', 'online.c', 'place.c')
table_engines += 'emoma'
