app_sources += files(
  'addresses.c', 'host.c', 'leftovers.c', 'links.c', 'message.c', 'mirror.c', 'muzzle.c',
  'neighbors.c', 'netlink.c', 'routes.c', 'shadow.c', 'tap.c', 'targets.c', 'twins.c', 'watch.c',
)
app_deps += dependency('libmnl')
