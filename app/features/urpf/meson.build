app_sources += files('urpf.c')
