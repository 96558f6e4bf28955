lpm_test_sources = files('model.c', 'rig.c')
in_pool = {'IN_POOL': '1'}
unit_tests += [
  {'name': 'lpm', 'sources': files('test_lpm.c') + lpm_test_sources},
  {'name': 'lpm_shapes', 'sources': files('test_shapes.c') + lpm_test_sources},
  {'name': 'lpm_load', 'sources': files('test_load.c') + lpm_test_sources},
  {'name': 'lpm_review', 'sources': files('test_review.c') + lpm_test_sources},
  {'name': 'lpm_move', 'sources': files('test_move.c') + lpm_test_sources},
  {'name': 'lpm_pool', 'sources': files('test_pool.c') + lpm_test_sources},
  {'name': 'lpm_pool_load', 'sources': files('test_load.c') + lpm_test_sources, 'env': in_pool},
  {'name': 'lpm_pool_review', 'sources': files('test_review.c') + lpm_test_sources, 'env': in_pool},
  {'name': 'lpm_threads', 'sources': files('test_threads.c') + lpm_test_sources, 'suite': 'threads'},
]
