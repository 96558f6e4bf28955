unit_tests += {'name': 'command', 'sources': files('test_command.c'), 'deps': [libcommand], 'suite': 'app'}
