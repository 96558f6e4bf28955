lib_sources += files('cam.c', 'create.c', 'offline.c', 'online.c', 'summary.c')
table_engines += 'eht'
