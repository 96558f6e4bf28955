app_sources += files('capture.c', 'exporter.c', 'help.c', 'metrics.c', 'top.c',
  '../../datapath/capture.c')
app_deps += [dependency('libpcap', include_type: 'system'), dependency('libevent_extra')]
