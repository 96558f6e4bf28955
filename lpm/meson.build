lib_sources += files(
  'arena.c', 'check.c', 'collapse.c', 'fib.c', 'index.c', 'load.c', 'lookup.c', 'lpm.c', 'search.c',
  'tier.c', 'trie.c',
)
