app_sources += files('counts.c', 'feature.c', 'link.c', 'port.c', 'show.c', 'vlan.c')
