app_sources += files('kernel.c', 'verify.c')
