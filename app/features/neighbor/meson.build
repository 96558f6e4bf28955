app_sources += files('neighbor.c')
