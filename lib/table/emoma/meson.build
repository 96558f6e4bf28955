lib_sources += files('check.c', 'core.c', 'offline.c', 'online.c', 'place.c', 'plain.c',
  'shortcut.c')
table_engines += 'emoma'
