lib_sources += files(
  'aliases.c', 'arena.c', 'check.c', 'collapse.c', 'fib.c', 'heap.c', 'index.c', 'kernel_portable.c',
  'load.c', 'lookup.c', 'lpm.c', 'member.c', 'move.c', 'pool.c', 'ranges.c', 'review.c', 'search.c', 'staged.c', 'sweep.c',
  'tables.c', 'trie.c',
)
if is_x86
  lib_sources += files('kernel_avx2.c', 'kernel_avx512.c')
endif
