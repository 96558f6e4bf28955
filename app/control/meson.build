app_sources += files(
  'change.c', 'client.c', 'dispatch.c', 'errand.c', 'feature.c', 'inbox.c', 'json.c', 'listener.c',
  'outbox.c', 'phases.c', 'reading.c', 'request.c', 'server.c', 'source.c', 'task.c', 'workers.c',
  'writer.c',
)
