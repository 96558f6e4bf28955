unit_tests += [
  {'name': 'device', 'sources': files('test_device.c', 'mock_ethdev.c', 'mock_machine.c'),
   'deps': [libapp], 'suite': 'app'},
  {'name': 'machine', 'sources': files('test_machine.c', 'mock_machine.c'), 'deps': [libapp],
   'suite': 'app'},
  {'name': 'model', 'sources': files('test_model.c'), 'deps': [libapp], 'suite': 'app'},
  {'name': 'control', 'sources': files('test_control.c', 'dry.c'), 'deps': [libapp], 'suite': 'app'},
  {'name': 'multipath', 'sources': files('test_multipath.c', 'dry.c'), 'deps': [libapp],
   'suite': 'app'},
  {'name': 'reload', 'sources': files('test_reload.c', 'dry.c'), 'deps': [libapp], 'suite': 'app'},
]
