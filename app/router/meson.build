app_sources += files(
  'address.c', 'hop.c', 'iface.c', 'multipath.c', 'neighbor.c', 'publish.c', 'route.c', 'router.c',
)
