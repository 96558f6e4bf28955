app_sources += files('exception.c')
