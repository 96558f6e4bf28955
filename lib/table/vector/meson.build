lib_sources += files('portable.c')
if is_x86
  lib_sources += files('avx2.c', 'avx512.c')
endif
