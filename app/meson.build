# All of onehopd but main(), as a library that tests can link. Features add to these lists.
app_deps = [libonehop, libcommand, jansson, vdev_bus, dependency('libevent')]
app_sources = files(
  'eal.c', 'log.c', 'map.c',
)
foreach dir : ['datapath', 'loop', 'port', 'exception', 'router', 'host', 'control', 'features']
  subdir(dir)
endforeach

libapp = declare_dependency(
  link_whole: static_library('app', app_sources, dependencies: app_deps, pic: false),
  dependencies: app_deps,
)
