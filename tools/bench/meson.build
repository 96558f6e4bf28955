# onehop-bench. Each suite's directory adds to these lists.
bench_sources = files('eal.c', 'main.c', 'race.c', 'report.c')
bench_deps = [libonehop, jansson]
if fs.exists('workload.c')
  bench_sources += files('workload.c')
endif
foreach suite : ['lpm', 'update', 'table', 'filter', 'forward', 'generate', 'papers']
  if fs.exists(suite / 'meson.build')
    subdir(suite)
  endif
endforeach
