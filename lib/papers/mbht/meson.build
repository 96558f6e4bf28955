lib_sources += files('mbht.c')
paper_engines += 'mbht'
