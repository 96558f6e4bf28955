app_sources += files(
  'addresses.c', 'links.c', 'message.c', 'muzzle.c', 'neighbors.c', 'netlink.c', 'routes.c',
  'shadow.c', 'tap.c', 'targets.c', 'watch.c',
)
app_deps += dependency('libmnl')
