fuzz_targets += {'name': 'packet', 'sources': files('fuzz_packet.c'), 'deps': [libapp]}
