/* SPDX-License-Identifier: BSD-3-Clause */
/* cc example.c $(pkg-config --cflags --libs libonehop) */
#include <stdio.h>

#include <onehop.h>

int main(void)
{
	const char *prefixes[] = {"192.0.2.0/24", "192.0.2.128/25"};
	const uint32_t addrs[] = {0xc0000201, 0xc0000281, 0xc6336401};
	struct oh_store *store = oh_store_create();
	struct oh_lpm *lpm = store ? oh_lpm_create(store, 0) : NULL;
	oh_hop hops[3];

	for (int i = 0; i < 2; i++) {
		struct oh_route route = {.hop = i + 1};

		if (!lpm || oh_prefix_parse(prefixes[i], &route.prefix, NULL) < 0 ||
		    oh_lpm_add(lpm, &route) < 0)
			return 1;
	}
	oh_lpm_settle(lpm);   /* from the routes to the lookup tables */
	oh_store_sync(store); /* from there to the readers */

	oh_lpm_lookup4(oh_store_published(store), oh_lpm_id(lpm), addrs, 3, hops);
	printf("%d %d %d\n", hops[0], hops[1], hops[2]); /* 1 2 0, where 0 is no route */
	oh_lpm_destroy(lpm);
	oh_store_destroy(store);
	return 0;
}
