lib_sources += files('check.c', 'core.c', 'offline.c', 'online.c', 'place.c')
if is_x86
  lib_sources += files('avx2.c', 'avx512.c')
endif
table_engines += 'emoma'
