fuzz_targets += {'name': 'flowspec', 'sources': files('fuzz_flowspec.c') + flowspec_translation}
