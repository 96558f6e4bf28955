app_sources += files(
  'bank.c', 'class.c', 'decide.c', 'exit.c', 'flow_hash.c', 'forward.c', 'mailbox.c', 'mss.c',
  'multipath.c', 'packet.c', 'policer.c', 'receive.c', 'state.c', 'transmit.c', 'transport.c',
  'tunnel.c', 'vector.c', 'view.c', 'worker.c',
)

# The stages, once for each width of vector. The flags are those of lib/base/cpu.h.
avx2_flags = ['-mavx2', '-mbmi', '-mbmi2', '-mpopcnt']
widths = {'portable': ['-DLANES=4']}
if is_x86
  widths += {
    'avx2': ['-DLANES=8', avx2_flags],
    'avx512': ['-DLANES=16', avx2_flags, '-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl'],
  }
endif
stage_sources = files(
  'stages/ip.c', 'stages/leave.c', 'stages/link.c', 'stages/paths.c', 'stages/rewrite.c',
  'stages/run.c', 'stages/screen.c', 'stages/triage.c', 'stages/tunnels.c', 'stages/vrfs.c',
)
foreach width, flags : widths
  app_deps += declare_dependency(link_with: static_library('stages_' + width, stage_sources,
    c_args: ['-DWIDTH=' + width, flags], dependencies: libonehop, pic: false))
endforeach
