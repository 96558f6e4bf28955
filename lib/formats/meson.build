lib_sources += files('input.c', 'lines.c', 'route_text.c', 'routes.c', 'unpack.c')
lib_deps += [dependency('libarchive'), dependency('zlib')]
