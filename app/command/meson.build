libcommand = declare_dependency(
  link_with: static_library('command',
    files('command.c', 'grammar.c', 'help.c', 'released.c', 'socket_path.c', 'syntax.c',
      'table.c', 'words.c'),
    dependencies: libonehop.partial_dependency(includes: true)),
  dependencies: libonehop,
)
