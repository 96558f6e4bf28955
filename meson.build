project('onehop', 'c',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'optimization=2', 'debug=true', 'warning_level=2'],
)

cc = meson.get_compiler('c')
is_x86 = host_machine.cpu_family() == 'x86_64'

add_project_arguments(
  '-D_GNU_SOURCE',
  '-DALLOW_EXPERIMENTAL_API',
  '-DONEHOP_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wformat=2', '-Wundef', '-Wvla',
    '-Wno-format-nonliteral', '-Wno-missing-field-initializers', '-Wno-format-truncation',
  ),
  language: 'c',
)
if is_x86
  # DPDK's -march=corei7 also tunes for that CPU, so gcc would split unaligned AVX loads and stores.
  add_project_arguments('-mtune=generic', language: 'c')
endif
if get_option('b_sanitize') != 'none' and cc.get_id() == 'clang'
  # Neither force inlining nor unroll: each copy of a kernel would get its own checks.
  add_project_arguments('-DOH_SANITIZED', '-mllvm', '-pragma-unroll-threshold=0', '-Wno-pass-failed',
    language: 'c')
endif
if get_option('b_sanitize') == 'thread'
  # Without it, rte_ring orders memory in ways that the sanitizer cannot see.
  add_project_arguments('-DRTE_USE_C11_MEM_MODEL', language: 'c')
endif
if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

dpdk = dependency('libdpdk', version: '>= 22.11', include_type: 'system')
vdev_bus = cc.find_library('rte_bus_vdev', dirs: dpdk.get_variable('libdir'))
jansson = dependency('jansson')
libm = cc.find_library('m')
threads = dependency('threads')
root = include_directories('.')

# libonehop. Each directory adds to these lists.
lib_sources = []
lib_deps = [dpdk, threads, libm, dependency('libxxhash')]
foreach dir : ['lib/base', 'lib/publish', 'lib/papers', 'lib/table', 'lib/filter', 'lib/formats',
  'lib/classify', 'lpm']
  subdir(dir)
endforeach
libonehop_static = static_library('onehop', lib_sources, dependencies: lib_deps, pic: true,
  include_directories: root)
libonehop = declare_dependency(link_with: libonehop_static, dependencies: lib_deps,
  include_directories: root)

# The programs. Their directories name the sources; they are linked here, to land in build/.
foreach dir : ['app/command', 'app', 'tools/cli', 'tools/flowspec', 'tools/snmp', 'tools/bench']
  subdir(dir)
endforeach
onehopd = executable('onehopd', 'app/main.c', dependencies: libapp, install: true,
  install_dir: get_option('sbindir'))
onehop = executable('onehop', cli_sources, dependencies: cli_deps, install: true)
onehop_bench = executable('onehop-bench', bench_sources, dependencies: bench_deps, install: true)
onehop_flowspec = executable('onehop-flowspec', flowspec_sources, dependencies: flowspec_deps,
  install: true, install_dir: get_option('sbindir'))
executable('onehop-snmp', snmp_sources, dependencies: snmp_deps, install: true,
  install_dir: get_option('sbindir'))
subdir('packaging')

if get_option('tests')
  subdir('tests/unit')
endif
if get_option('fuzz')
  subdir('tests/fuzz')
endif
