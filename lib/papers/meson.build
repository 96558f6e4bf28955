# Structures that are here to reproduce the papers; see docs/papers.md. None forwards unless asked.
paper_engines = []
foreach dir : ['cuckoo', 'chain', 'tree', 'fht', 'mpc', 'mbht', 'hiht', 'fpht', 'hcam']
  subdir(dir)
endforeach
