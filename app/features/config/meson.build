app_sources += files('hangup.c', 'items.c', 'links.c', 'reload.c', 'save.c', 'script.c', 'show.c')
