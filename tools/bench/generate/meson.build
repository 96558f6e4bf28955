bench_sources += files('frame.c', 'options.c', 'pcap.c', 'ports.c', 'suite.c', 'trial.c')
bench_deps += [vdev_bus, dependency('libpcap', include_type: 'system')]
