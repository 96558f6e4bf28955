cli_sources = files('assist.c', 'batch.c', 'capture.c', 'client.c', 'decode.c', 'main.c', 'pcapng.c',
  'render.c', 'run.c', 'shell.c', 'table.c', 'top.c')
cli_deps = [libcommand, jansson, dependency('libedit', include_type: 'system')]
