bench_sources += files('exhaustive.c', 'fib.c', 'ours.c', 'suite.c')
