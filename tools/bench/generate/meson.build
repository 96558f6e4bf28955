bench_sources += files('frame.c', 'options.c', 'pcap.c', 'ports.c', 'suite.c', 'trial.c')
bench_deps += [dependency('libpcap', include_type: 'system')]

if not fs.read('../meson.build').contains('\'routes\'')
  bench_sources += files('../routes/file.c', '../routes/location.c', '../routes/model.c', '../routes/suite.c')
  loc = dependency('libloc', required: false, include_type: 'system')
  if loc.found()
    bench_deps += declare_dependency(dependencies: loc, compile_args: '-DHAVE_LIBLOC')
  endif
endif
