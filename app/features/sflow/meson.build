app_sources += files('agent.c', 'datagram.c', 'datasource.c', 'exporter.c', 'sflow.c', 'stage.c')
