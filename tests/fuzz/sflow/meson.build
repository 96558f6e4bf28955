fuzz_targets += {'name': 'sflow',
  'sources': files('fuzz_sflow.c', '../../../app/features/sflow/datagram.c')}
