foreach name : ['icmp', 'fragment', 'punt', 'link_message', 'netlink', 'shadow']
  unit_tests += {'name': name, 'sources': files('test_@0@.c'.format(name)), 'deps': [libapp],
    'suite': 'app'}
endforeach
