features = [
  'interface',
  'address',
  'route',
  'flow',
  'blocklist',
  'limit',
  'kernel',
  'config',
  'stats',
  'metrics',
  'capture',
  'session',
]
foreach name : features
  subdir(name)
endforeach
