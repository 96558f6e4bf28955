unit_tests += {'name': 'command', 'sources': files('test_command.c'), 'deps': [libcommand], 'suite': 'app'}
unit_tests += {'name': 'reload', 'sources': files('test_reload.c'), 'deps': [libapp], 'suite': 'app'}
