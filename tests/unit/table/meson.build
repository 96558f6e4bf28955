table_model = files('model.c')
unit_tests += [
  {'name': 'engines', 'sources': table_model + files('test_engines.c')},
]
