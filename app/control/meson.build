app_sources += files(
  'client.c', 'errand.c', 'feature.c', 'inbox.c', 'listener.c', 'outbox.c', 'parts.c', 'request.c',
  'source.c', 'task.c', 'writer.c',
)
