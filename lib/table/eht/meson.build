lib_sources += files('cam.c', 'create.c', 'offline.c', 'online.c', 'summary.c')
if is_x86
  lib_sources += files('avx2.c', 'avx512.c')
endif
table_engines += 'eht'
