app_sources += files('exporter.c', 'metrics.c')
app_deps += dependency('libevent_extra')
