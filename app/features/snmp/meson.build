app_sources += files('snmp.c')
