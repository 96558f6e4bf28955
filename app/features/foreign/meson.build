app_sources += files('fence.c', 'foreign.c', 'gate.c')
