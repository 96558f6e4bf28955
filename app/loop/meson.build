app_sources += files('helper.c', 'loop.c')
