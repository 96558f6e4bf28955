fuzz_targets += {'name': 'netlink', 'sources': files('fuzz_netlink.c'), 'deps': [libapp]}
