app_sources += files('show.c', 'vrf.c')
