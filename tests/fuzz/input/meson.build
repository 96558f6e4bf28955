fuzz_targets += {'name': 'input', 'sources': files('fuzz_input.c')}
