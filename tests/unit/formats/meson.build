unit_tests += [
  {'name': 'input', 'sources': files('test_input.c')},
  {'name': 'list', 'sources': files('test_list.c', 'describe.c')},
  {'name': 'mrt', 'sources': files('test_mrt.c', 'describe.c')},
  {'name': 'route_text', 'sources': files('test_route_text.c', 'describe.c')},
]
executable('read_file', 'read_file.c', 'describe.c', dependencies: libonehop)
