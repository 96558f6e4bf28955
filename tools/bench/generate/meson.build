bench_sources += files('frame.c', 'options.c', 'pcap.c', 'ports.c', 'suite.c', 'trial.c')
bench_deps += [dependency('libpcap', include_type: 'system')]
