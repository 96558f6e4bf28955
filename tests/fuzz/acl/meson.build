fuzz_targets += {'name': 'acl', 'sources': files('fuzz_acl.c') + acl_text_sources, 'deps': [libcommand]}
