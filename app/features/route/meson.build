app_sources += files(
  'draft.c', 'edit.c', 'feed.c', 'gateways.c', 'get.c', 'latency.c', 'load.c', 'map.c', 'replay.c',
  'show.c',
)
