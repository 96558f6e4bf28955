app_sources += files('counts.c', 'feature.c', 'link.c', 'port.c', 'settings.c', 'show.c', 'vlan.c')
