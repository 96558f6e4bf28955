app_sources += files(
  'class.c', 'fragment.c', 'handler.c', 'icmp.c', 'lanes.c', 'thread.c', 'waiting.c',
)
