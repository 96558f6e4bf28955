app_sources += files(
  'fragment.c', 'handler.c', 'icmp.c', 'thread.c', 'waiting.c', 'way_back.c',
)
