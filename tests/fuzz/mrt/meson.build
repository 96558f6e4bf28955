# The route reader again, with seeds of its own, so that MRT gets a full share of the time.
fuzz_targets += {'name': 'mrt', 'sources': files('../routes/fuzz_routes.c')}
