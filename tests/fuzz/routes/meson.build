fuzz_targets += {'name': 'routes', 'sources': files('fuzz_routes.c')}
