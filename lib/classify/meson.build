lib_sources += files(
  'choose.c', 'classifier.c', 'entry.c', 'group.c', 'heap.c', 'index.c', 'lookup.c', 'match.c',
  'part.c', 'sheet.c', 'vector/portable.c',
)
if is_x86
  lib_sources += files('vector/avx2.c', 'vector/avx512.c')
endif
