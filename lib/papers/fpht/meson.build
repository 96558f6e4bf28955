lib_sources += files('fpht.c')
paper_engines += 'fpht'
