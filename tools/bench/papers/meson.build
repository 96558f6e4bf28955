bench_sources += files('papers.c')
foreach name : ['emoma', 'emoma_sweeps', 'fht', 'eht', 'eht_summary', 'kurka', 'yu']
  if fs.exists(name + '.c')
    bench_sources += files(name + '.c')
  endif
endforeach
