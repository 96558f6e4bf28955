# All of onehopd but main(), as a library that tests can link. Features add to these lists.
app_deps = [libonehop, libcommand, jansson, dependency('libevent')]
app_sources = files(
  'control/address.c', 'control/client.c', 'control/hop.c', 'control/iface.c', 'control/inbox.c',
  'control/listener.c', 'control/loop.c', 'control/module.c', 'control/multipath.c',
  'control/neighbor.c', 'control/outbox.c', 'control/publish.c', 'control/request.c',
  'control/route.c', 'control/router.c', 'control/script.c', 'control/stats.c',
  'control/commands/address.c', 'control/commands/port.c', 'control/commands/route.c',
  'control/commands/route_get.c', 'control/commands/route_show.c', 'control/commands/settings.c',
  'datapath/decide.c', 'datapath/forward.c', 'datapath/input.c', 'datapath/input_avx2.c',
  'datapath/output.c', 'datapath/packet.c', 'datapath/screen.c', 'datapath/screen_avx2.c',
  'datapath/transmit.c', 'datapath/worker.c',
  'port/devargs.c', 'port/device.c', 'port/fanout.c', 'port/keeper.c', 'port/link.c', 'port/pool.c',
  'port/probe.c',
  'eal.c', 'log.c',
)
foreach dir : ['control/load', 'control/flow', 'control/blocklist', 'control/config',
               'control/observe', 'exception', 'host']
  subdir(dir)
endforeach

libapp = declare_dependency(
  link_whole: static_library('app', app_sources, dependencies: app_deps, pic: false),
  dependencies: app_deps,
)
