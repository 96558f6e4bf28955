classify_world = files('dice.c', 'world.c')
unit_tests += [
  {'name': 'classify', 'sources': files('test_classify.c') + classify_world},
  {'name': 'classify_traffic', 'sources': files('test_traffic.c') + classify_world,
   'suite': 'threads'},
  {'name': 'match', 'sources': files('test_match.c')},
]
