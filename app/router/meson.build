app_sources += files(
  'address.c', 'address_table.c', 'hop.c', 'iface.c', 'iface_image.c', 'locals.c',
  'neighbor.c', 'publish.c', 'route.c', 'router.c', 'sources.c', 'stages.c',
)
