lib_sources += files('cuckoo.c')
table_engines += 'cuckoo'
