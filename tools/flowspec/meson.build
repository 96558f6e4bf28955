# The translation alone, which the fuzzer links too.
flowspec_translation = files('actions.c', 'answer.c', 'box.c', 'match.c', 'plan.c', 'rule.c',
  'spell.c')
flowspec_sources = flowspec_translation + files('bird.c', 'main.c', 'report.c', 'router.c',
  '../cli/client.c')
flowspec_deps = [libcommand, jansson, dependency('libsystemd')]
