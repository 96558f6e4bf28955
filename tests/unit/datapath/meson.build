foreach name : ['stages', 'receive']
  unit_tests += {'name': name, 'deps': [libapp], 'suite': 'app',
    'sources': files('test_@0@.c'.format(name), 'frames.c', 'wires.c', '../app/dry.c')}
endforeach
