app_sources += files(
  'edit.c', 'module.c', 'rebuild.c', 'set.c', 'slots.c', 'table_show.c', '../../datapath/flow.c',
)
