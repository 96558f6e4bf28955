# All of onehopd but main(), as a library that tests can link. Features add to these lists.
app_deps = [libonehop, libcommand, jansson, dependency('libevent')]
app_sources = files(
  'datapath/decide.c', 'datapath/forward.c', 'datapath/input.c', 'datapath/input_avx2.c',
  'datapath/output.c', 'datapath/packet.c', 'datapath/screen.c', 'datapath/screen_avx2.c',
  'datapath/transmit.c', 'datapath/worker.c',
  'eal.c', 'log.c', 'map.c',
)
foreach dir : ['loop', 'port', 'exception', 'router', 'host', 'control', 'features']
  subdir(dir)
endforeach

libapp = declare_dependency(
  link_whole: static_library('app', app_sources, dependencies: app_deps, pic: false),
  dependencies: app_deps,
)
