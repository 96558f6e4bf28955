unit_tests += [
  {'name': 'input', 'sources': files('test_input.c')},
]
