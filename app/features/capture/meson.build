app_sources += files('capture.c', '../../datapath/capture.c')
app_deps += dependency('libpcap', include_type: 'system')
