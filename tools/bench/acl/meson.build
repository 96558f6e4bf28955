bench_sources += files('lookups.c', 'peer.c', 'rules.c', 'suite.c')
