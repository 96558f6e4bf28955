# Each directory adds its tests as {'name', 'sources'}, and optionally 'deps', 'env' and 'suite'.
# Tests of the suite 'threads' run under ThreadSanitizer too; those of 'app' need more than libonehop.
unit_tests = []
foreach dir : ['base', 'table', 'papers', 'filter', 'formats', 'classify', 'lpm', 'command', 'app', 'acl', 'datapath', 'host']
  subdir(dir)
endforeach

cmocka = dependency('cmocka')
threaded_tests = []
foreach t : unit_tests
  program = executable('test_' + t['name'], t['sources'],
    dependencies: [libonehop, cmocka] + t.get('deps', []))
  test(t['name'], program, protocol: 'tap', timeout: 300, suite: t.get('suite', 'lib'),
    env: {'CMOCKA_MESSAGE_OUTPUT': 'TAP'} + t.get('env', {}))
  if t.get('suite', 'lib') == 'threads'
    threaded_tests += program
  endif
endforeach
alias_target('threaded-tests', threaded_tests)
