acl_text_sources = files('reader.c', 'rule.c', 'values.c')
app_sources += acl_text_sources + files(
  'consult.c', 'edit.c', 'edition.c', 'feature.c', 'lists.c', 'load.c', 'show.c', 'slots.c',
  'stage.c', 'uses.c',
)
foreach width, flags : widths
  app_deps += declare_dependency(link_with: static_library('acl_' + width, 'run.c',
    c_args: ['-DWIDTH=' + width, flags], dependencies: libonehop, pic: false))
endforeach
