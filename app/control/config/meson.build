app_sources += files('errand.c', 'hangup.c', 'items.c', 'links.c', 'parts.c', 'reload.c',
  'routes.c', 'save.c', 'show.c', 'source.c', 'task.c', 'writer.c')
