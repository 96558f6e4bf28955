bench_sources += files('exhaustive.c', 'fib.c', 'ours.c', 'pool.c', 'suite.c')
