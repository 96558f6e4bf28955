app_sources += files('limit.c')
