# Each directory adds its targets as {'name', 'sources'}, and optionally 'deps'. tools/fuzz takes
# seeds from NAME/seeds/ (those named *.hex are decoded first) and words from NAME/words.dict.
fuzz_targets = []
foreach dir : ['input', 'flowspec', 'routes', 'mrt', 'list', 'acl', 'command', 'packet', 'netlink', 'decode', 'sflow']
  subdir(dir)
endforeach

fuzzers = []
foreach t : fuzz_targets
  fuzzers += executable('fuzz_' + t['name'], t['sources'], link_args: '-fsanitize=fuzzer',
    dependencies: [libonehop] + t.get('deps', []))
endforeach
alias_target('fuzzers', fuzzers)
