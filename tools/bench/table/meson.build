bench_sources += files('peer.c', 'table.c')
