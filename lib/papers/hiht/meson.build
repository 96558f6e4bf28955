lib_sources += files('hiht.c')
paper_engines += 'hiht'
