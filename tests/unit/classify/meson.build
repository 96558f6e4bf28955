unit_tests += [
  {'name': 'classify', 'sources': files('test_classify.c', 'dice.c')},
  {'name': 'match', 'sources': files('test_match.c')},
]
