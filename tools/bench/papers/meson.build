bench_sources += files('eht.c', 'eht_summary.c', 'emoma.c', 'emoma_sweeps.c', 'fht.c', 'kurka.c',
  'papers.c', 'trial.c', 'yu.c', 'yu_routes.c')
