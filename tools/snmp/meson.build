# Net-SNMP's pkg-config file would add all of snmpd's own modules.
snmp_sources = files('main.c', 'mib.c', '../cli/client.c')
snmp_deps = [libcommand, jansson, cc.find_library('netsnmpagent'), cc.find_library('netsnmp')]
