app_sources += files(
  'describe.c', 'draft.c', 'edit.c', 'feed.c', 'filter.c', 'gateways.c', 'get.c', 'latency.c', 'load.c',
  'map.c', 'packet.c', 'replay.c', 'show.c',
)
