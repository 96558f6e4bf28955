bench_sources += files(
  'churn.c', 'daemon.c', 'scale.c', 'socket.c', 'stream.c', 'suite.c', 'worst.c',
)
