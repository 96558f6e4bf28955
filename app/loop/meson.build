app_sources += files('loop.c')
