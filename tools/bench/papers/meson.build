bench_sources += files('papers.c', 'trial.c', 'fht.c', 'yu.c', 'yu_routes.c')
foreach name : ['emoma', 'emoma_sweeps', 'eht', 'eht_summary', 'kurka']
  if fs.exists(name + '.c')
    bench_sources += files(name + '.c')
  endif
endforeach
