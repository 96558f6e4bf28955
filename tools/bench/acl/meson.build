bench_sources += files('rules.c')
