bench_sources += files(
  'churn.c', 'daemon.c', 'scale.c', 'socket.c', 'stream.c', 'suite.c', 'worst.c',
)
bench_sources += files('bystander.c', 'converge.c', 'restart.c', 'scene.c', 'stall.c')
bench_sources += files('store.c', 'world.c')
bench_deps += dependency('zlib')
