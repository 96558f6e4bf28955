fuzz_targets += {'name': 'list', 'sources': files('fuzz_list.c')}
