table_model = files('model.c')
unit_tests += [
  {'name': 'table', 'sources': table_model + files('test_table.c')},
  {'name': 'engines', 'sources': table_model + files('test_engines.c')},
  {'name': 'engine_readers', 'sources': table_model + files('test_readers.c'), 'suite': 'threads'},
  {'name': 'emoma', 'sources': table_model + files('test_emoma.c')},
  {'name': 'eht', 'sources': table_model + files('test_eht.c')},
]
