app_sources += files(
  'counts.c', 'feature.c', 'link.c', 'plan.c', 'port.c', 'settings.c', 'show.c', 'tunnel.c', 'vlan.c',
)
