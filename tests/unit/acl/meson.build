unit_tests += [
  {'name': 'meter', 'sources': files('test_meter.c'), 'deps': [libapp], 'suite': 'app'},
  {'name': 'acl', 'sources': files('test_acl.c', '../app/dry.c'), 'deps': [libapp], 'suite': 'app'},
]
