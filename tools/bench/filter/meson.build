bench_bpf = custom_target(input: 'contenders.bpf.c', output: '@BASENAME@.o',
  depfile: '@BASENAME@.d', command: bpf_compile)
bench_sources += custom_target(input: bench_bpf, output: 'contenders_object.c',
  command: bpf_embed + 'bench_xdp_object', capture: true)
bench_sources += files('filter.c', 'keys.c', 'xdp.c')
bench_deps += libxdpfilter
