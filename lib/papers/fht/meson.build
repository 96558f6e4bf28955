lib_sources += files('online.c', 'offline.c', 'nht.c', 'bfht.c', 'pfht.c', 'sfht.c')
paper_engines += ['nht', 'bfht', 'pfht', 'sfht']
