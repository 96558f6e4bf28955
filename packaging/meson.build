# What `meson install` adds to the programs.
prefix = get_option('prefix')

# libonehop
exports = meson.current_source_dir() / 'libonehop.map'
libonehop_shared = shared_library('onehop', link_whole: libonehop_static, dependencies: lib_deps,
  link_args: ['-Wl,--version-script=' + exports, '-Wl,-Bsymbolic-functions'],
  link_depends: exports, version: meson.project_version(), soversion: 0, install: true)

install_headers('onehop.h', subdir: 'onehop')
foreach dir, names : {
  'lib/base': ['addr.h', 'cpu.h', 'error.h', 'util.h'],
  'lib/filter': ['filter.h', 'layout.h', 'query.h'],
  'lib/formats': ['input.h', 'list.h', 'report.h', 'routes.h'],
  'lib/papers/hcam': ['expansion.h', 'hcam.h', 'lookup.h'],
  'lib/publish': ['image.h', 'store.h'],
  'lib/table': ['lookup.h', 'table.h'],
  'lpm': ['lookup.h', 'lpm.h', 'pool.h'],
}
  foreach name : names
    install_headers('..' / dir / name, subdir: 'onehop' / dir)
  endforeach
endforeach

# Programs may also include the HCAM's headers from lib/hcam/.
foreach name : ['expansion.h', 'hcam.h', 'lookup.h']
  configure_file(input: 'alias.h.in', output: name,
    configuration: {'header': 'lib/papers/hcam' / name},
    install_dir: get_option('includedir') / 'onehop/lib/hcam')
endforeach

# The headers need none of the library's dependencies, so the file names none.
import('pkgconfig').generate(name: 'libonehop', subdirs: 'onehop',
  description: 'Longest-prefix match, hash tables and filters that stay in cache',
  libraries: ['-L${libdir}', '-lonehop'], extra_cflags: '-D_DEFAULT_SOURCE')
install_data('example.c', install_dir: get_option('datadir') / 'doc/onehop/examples')

# The service
systemd = dependency('systemd', required: false)
unit_dir = 'lib/systemd/system'
if prefix == '/usr' and systemd.found()
  unit_dir = systemd.get_variable(pkgconfig: 'systemdsystemunitdir')
endif
sysconfdir = prefix / get_option('sysconfdir')
foreach unit : ['onehop.service', 'onehop-flowspec.service', 'onehop-snmp.service']
  configure_file(input: '../config' / unit + '.in', output: unit, install_dir: unit_dir,
    configuration: {
      'bindir': prefix / get_option('bindir'),
      'sbindir': prefix / get_option('sbindir'),
      'sysconfdir': sysconfdir,
    })
endforeach
meson.add_install_script('install-once', files('../config/onehop.conf'),
  sysconfdir / 'onehop/onehop.conf')
meson.add_install_script('install-once', files('../config/onehop.default'),
  sysconfdir / 'default/onehop')

install_subdir('../config/monitoring', install_dir: get_option('datadir') / 'onehop')

# Manuals and completion
scdoc = find_program('scdoc', required: false, native: true)
foreach page : ['onehop.1', 'onehop-bench.1', 'onehop.conf.5', 'onehopd.8', 'onehop-flowspec.8',
  'onehop-snmp.8']
  source = '../docs/man' / page + '.scd'
  if scdoc.found()
    custom_target(page, input: source, output: page, command: scdoc, feed: true, capture: true,
      install: true, install_dir: get_option('mandir') / 'man' + page.split('.')[-1])
  endif
endforeach
install_data('../tools/cli/onehop.bash', rename: 'onehop',
  install_dir: get_option('datadir') / 'bash-completion/completions')
