app_sources += files('stats.c', 'tables.c', 'top.c')
