app_sources += files(
  'edit.c', 'module.c', 'rebuild.c', 'set.c', 'slots.c', '../../datapath/flow.c',
)
