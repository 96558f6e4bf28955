app_sources += files('feature.c', 'meter.c', 'table.c', 'units.c')
