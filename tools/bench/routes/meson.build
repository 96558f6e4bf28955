bench_sources += files('file.c', 'location.c', 'model.c', 'suite.c')

libloc = dependency('libloc', required: false, include_type: 'system')
if libloc.found()
  bench_deps += declare_dependency(dependencies: libloc, compile_args: '-DHAVE_LIBLOC')
endif
