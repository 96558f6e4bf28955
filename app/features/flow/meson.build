app_sources += files('edit.c', 'feature.c', 'rebuild.c', 'set.c', 'slots.c', 'stage.c')
