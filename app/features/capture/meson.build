app_sources += files('capture.c', 'stage.c')
app_deps += dependency('libpcap', include_type: 'system')
