app_sources += files('feature.c', 'link.c', 'port.c', 'show.c', 'vlan.c')
