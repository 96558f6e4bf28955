lib_sources += files(
  'arena.c', 'check.c', 'collapse.c', 'fib.c', 'index.c', 'kernel_portable.c', 'load.c', 'lookup.c',
  'lpm.c', 'pool.c', 'review.c', 'search.c', 'tables.c', 'trie.c',
)
if is_x86
  lib_sources += files('kernel_avx2.c', 'kernel_avx512.c')
endif
