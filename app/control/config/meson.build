app_sources += files('writer.c')
