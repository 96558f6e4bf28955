app_sources += files(
  'addresses.c', 'audit.c', 'exports.c', 'host.c', 'leftovers.c', 'links.c', 'message.c', 'mirror.c', 'muzzle.c',
  'neighbors.c', 'netlink.c', 'routes.c', 'settings.c', 'shadow.c', 'tap.c', 'targets.c', 'twins.c', 'watch.c',
)
app_deps += dependency('libmnl')
