unit_tests += {'name': 'command', 'sources': files('test_command.c'), 'deps': [libcommand], 'suite': 'app'}
unit_tests += {'name': 'seniority', 'sources': files('test_seniority.c'), 'deps': [libcommand], 'suite': 'app',
  'env': {'RELEASED_GRAMMAR': meson.project_source_root() / 'tests/release/0.1.0/grammar.txt'}}
