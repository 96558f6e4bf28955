lib_sources += files(
  'blocked.c', 'bloom.c', 'build.c', 'cuckoo.c', 'filter.c', 'peel.c', 'query.c', 'xor.c',
)
if is_x86
  lib_sources += files('query_avx2.c', 'query_avx512.c')
endif
