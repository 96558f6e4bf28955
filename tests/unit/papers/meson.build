unit_tests += [
  {'name': 'paper_engines', 'sources': table_model + files('test_paper_engines.c')},
  {'name': 'hcam', 'sources': files('test_hcam.c'),
   'deps': [declare_dependency(compile_args:
     '-DDATA_BESIDE_CHECKOUT="@0@"'.format(meson.project_source_root() / '../shared/data'))]},
]
