app_sources += files('feature.c', 'vrf.c')
