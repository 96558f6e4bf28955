cli_sources = files('assist.c', 'batch.c', 'client.c', 'main.c', 'render.c', 'run.c', 'shell.c', 'table.c')
cli_deps = [libcommand, jansson, dependency('libedit', include_type: 'system')]
