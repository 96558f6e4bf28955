unit_tests += [
  {'name': 'device', 'sources': files('test_device.c', 'mock_ethdev.c'), 'deps': [libapp],
   'suite': 'app'},
  {'name': 'control', 'sources': files('test_control.c'), 'deps': [libapp], 'suite': 'app'},
]
