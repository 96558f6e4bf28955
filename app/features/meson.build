# The features, each a folder. They start in this order, and a configuration is made and saved in it.
features = [
  'lpm',
  'idle',
  'interface',
  'urpf',
  'address',
  'neighbor',
  'route',
  'flow',
  'blocklist',
  'limit',
  'exception',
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
configure_file(output: 'registry.h',
  configuration: {'FEATURES(X)': 'X(' + ') X('.join(features) + ')'})
app_sources += files('registry.c')
