subdir('xdp')
app_sources += files(
  'builder.c', 'edit.c', 'edition.c', 'feature.c', 'harm.c', 'hooks.c', 'hosts.c', 'journal.c',
  'lists.c', 'load.c', 'sets.c', 'show.c', 'stage.c',
)
app_deps += libxdpfilter
