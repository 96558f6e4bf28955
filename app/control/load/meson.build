app_sources += files('feed.c', 'gateways.c', 'latency.c', 'load.c', 'map.c', 'replay.c')
