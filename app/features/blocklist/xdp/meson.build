# The XDP program, which is embedded in its users, and the code that loads it.
# Debian keeps <asm/types.h> under the triplet without its vendor. clang 19 has no -print-multiarch.
triplet = run_command(cc.cmd_array(), '-dumpmachine', check: true).stdout().strip()
multiarch = triplet.replace('-pc-', '-').replace('-unknown-', '-')
bpf_compile = [
  find_program('clang', native: true), '-target', 'bpf', '-mcpu=v3', '-O2', '-g', '-ffreestanding',
  '-Wall', '-Wextra', '-Wno-missing-field-initializers', get_option('werror') ? ['-Werror'] : [],
  '-I', meson.project_source_root(), '-idirafter', '/usr/include' / multiarch,
  '-fdebug-compilation-dir=.', '-ffile-prefix-map=@0@=.'.format(meson.project_source_root()),
  '-MD', '-MF', '@DEPFILE@', '-c', '@INPUT@', '-o', '@OUTPUT@',
]
bpf_embed = [find_program('embed.py'), '@INPUT@']

blocklist_bpf = custom_target(input: 'blocklist.bpf.c', output: '@BASENAME@.o',
  depfile: '@BASENAME@.d', command: bpf_compile)
blocklist_bpf_c = custom_target(input: blocklist_bpf, output: 'blocklist_object.c',
  command: bpf_embed + 'xdp_blocklist_object', capture: true)

xdp_deps = [libonehop, dependency('libbpf', version: '>= 1.0'), dependency('libxdp')]
libxdpfilter = declare_dependency(
  link_with: static_library('xdpfilter',
    files('addrset.c', 'hook.c', 'mirror.c', 'shared.c'), blocklist_bpf_c, dependencies: xdp_deps),
  dependencies: xdp_deps,
)
