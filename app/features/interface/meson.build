app_sources += files('port.c')
