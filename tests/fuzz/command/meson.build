fuzz_targets += {'name': 'command', 'sources': files('fuzz_command.c'), 'deps': [libcommand, jansson]}
