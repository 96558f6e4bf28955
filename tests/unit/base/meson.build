unit_tests += [
  {'name': 'addr', 'sources': files('test_addr.c')},
  {'name': 'store', 'sources': files('test_store.c'), 'suite': 'threads'},
]
