app_sources += files(
  'config.c', 'devargs.c', 'device.c', 'doctor.c', 'fanout.c', 'keeper.c', 'link.c', 'lookout.c', 'machine.c',
  'macs.c', 'offloads.c', 'pci.c', 'pmd.c', 'pool.c', 'probe.c', 'setup.c', 'traits.c',
)
