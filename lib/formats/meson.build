lib_sources += files(
  'bgp.c',
  'field.c',
  'flows.c',
  'input.c',
  'json.c',
  'lines.c',
  'list.c',
  'list_json.c',
  'list_text.c',
  'route_bgpdump.c',
  'route_iproute.c',
  'route_mrt.c',
  'route_text.c',
  'routes.c',
  'rows.c',
  'unpack.c',
)
lib_deps += [dependency('libarchive'), dependency('zlib'), cc.find_library('bz2')]
