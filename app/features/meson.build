# The features, each a folder. They start in this order, and a configuration is made and saved in it.
features = [
  'lpm',
  'idle',
  'vrf',
  'interface',
  'urpf',
  'address',
  'neighbor',
  'route',
  'flow',
  'blocklist',
  'policer',
  'acl',
  'limit',
  'exception',
  'foreign',
  'kernel',
  'config',
  'stats',
  'metrics',
  'snmp',
  'sflow',
  'capture',
  'session',
]

foreach name : features
  subdir(name)
endforeach
configure_file(output: 'registry.h',
  configuration: {'FEATURES(X)': 'X(' + ') X('.join(features) + ')'})
app_sources += files('registry.c')

# Their commands and drop reasons, each as one table.
foreach table : ['commands.def', 'drops.def']
  includes = []
  foreach name : features
    if import('fs').exists(name / table)
      includes += '#include "app/features/@0@/@1@"'.format(name, table)
    endif
  endforeach
  configure_file(input: 'joined.def.in', output: table,
    configuration: {'INCLUDES': '\n'.join(includes)})
endforeach
