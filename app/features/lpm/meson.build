app_sources += files('lpm.c')
