app_sources += files('config.c', 'include.c', 'reload.c', 'save.c', 'show.c', 'unsaved.c')
