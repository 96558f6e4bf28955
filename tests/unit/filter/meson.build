unit_tests += [
  {'name': 'filter', 'sources': files('test_filter.c')},
  {'name': 'xdp', 'sources': files('test_xdp.c'), 'deps': [libxdpfilter], 'suite': 'app'},
  {'name': 'edition', 'sources': files('test_edition.c'), 'deps': [libapp], 'suite': 'app'},
]
