app_sources += files('addresses.c', 'links.c', 'message.c', 'module.c', 'muzzle.c',
  'neighbors.c', 'netlink.c', 'routes.c', 'shadow.c', 'tap.c', 'targets.c', 'verify.c', 'watch.c')
app_deps += [dependency('libmnl')]
