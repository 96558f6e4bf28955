fuzz_targets += {'name': 'decode', 'sources': files('fuzz_decode.c', '../../../tools/cli/decode.c')}
