bench_sources += files('check.c', 'churn.c', 'collector.c', 'lab.c', 'links.c', 'network.c', 'peers.c',
  'program.c', 'router.c', 'rows.c', 'ruleset.c', 'suite.c', 'tables.c', 'traffic.c',
  '../../cli/client.c')
bench_deps += libcommand
bench_deps += declare_dependency(compile_args: [
  '-DDPDK_PREFIX="@0@"'.format(dpdk.get_variable(pkgconfig: 'prefix')),
  '-DONEHOP_LIBDIR="@0@"'.format(get_option('libdir')),
  '-DONEHOP_SBINDIR="@0@"'.format(get_option('sbindir')),
])

# It is preloaded into programs that have no sanitizer's runtime.
shared_module('feed', 'feed.c', name_prefix: '', include_directories: root,
  dependencies: [dpdk, cc.find_library('dl', required: false)],
  override_options: ['b_sanitize=none'],
  install: true, install_dir: get_option('libdir') / 'onehop')
