app_sources += files('address.c')
