# onehop-bench. Each suite's directory adds to these lists.
bench_sources = files('eal.c', 'main.c', 'race.c', 'report.c', 'workload.c')
bench_deps = [libonehop, jansson]
foreach suite : ['routes', 'lpm', 'update', 'table', 'filter', 'forward', 'generate', 'papers', 'acl']
  subdir(suite)
endforeach
