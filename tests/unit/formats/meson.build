unit_tests += [
  {'name': 'input', 'sources': files('test_input.c')},
]
executable('read_file', 'read_file.c', 'describe.c', dependencies: libonehop)
