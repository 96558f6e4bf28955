snmp_sources = files('links.c', 'main.c', 'mib.c', 'rows.c', '../cli/client.c')
# Net-SNMP's pkg-config file would add all of snmpd's own modules.
snmp_deps = [libcommand, jansson, dependency('libmnl'), cc.find_library('netsnmpagent'),
  cc.find_library('netsnmp')]
