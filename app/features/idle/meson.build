app_sources += files('idle.c')
