app_sources += files(
  'change.c', 'client.c', 'dispatch.c', 'errand.c', 'feature.c', 'inbox.c', 'json.c', 'listener.c',
  'outbox.c', 'request.c', 'server.c', 'source.c', 'stages.c', 'task.c', 'workers.c', 'writer.c',
)
