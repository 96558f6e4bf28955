/* SPDX-License-Identifier: BSD-3-Clause */
/* The control plane without devices: commands run in this process, and the image is read back. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/unit/app/dry.h"
#include "tests/unit/unit.h"

/* All that the RIB lists, and what workers would do with a packet to each subnet. */
static char *snapshot(void)
{
	static const char *const questions[] = {
		"port show",
		"vlan show",
		"address show",
		"neighbor show",
		"route show",
		"route verify",
		"route get 10.1.2.3 sport 1",
		"route get 10.1.2.3 sport 2",
		"route get 10.2.0.1 sport 1",
		"route get 192.0.2.1 sport 1",
		"route get 192.0.2.254 sport 1",
		"route get 192.0.2.255 sport 1",
		"route get 2001:db8:1::1 sport 1",
		"route get 2001:db8:ffff::1 sport 1",
	};
	char *text;
	size_t size;
	FILE *transcript = open_memstream(&text, &size);

	for (size_t i = 0; i < OH_COUNT(questions); i++)
		assert_ok(dry_run(questions[i], transcript), &error);
	fclose(transcript);
	return text;
}

TEST(a_failed_allocation_at_any_step_changes_nothing)
{
	static const char *const commands[] = {
		"port add a net_null0 mac 02:00:00:00:00:0a",
		"vlan add v link a id 5",
		"address add 192.0.2.254/24 dev a",
		"address add 2001:db8:ffff::fe/64 dev v",
		"neighbor add 192.0.2.1 lladdr 02:00:00:00:00:01 dev a",
		"neighbor add 2001:db8:ffff::1 lladdr 02:00:00:00:00:02 dev v",
		"route add 10.0.0.0/8 via 192.0.2.1",
		"route add 10.1.2.0/25 nexthop via 192.0.2.1 nexthop via 2001:db8:ffff::1",
		"route add 2001:db8:1::/127 via 2001:db8:ffff::1",
		"route replace 10.0.0.0/8 nexthop via 192.0.2.1 weight 3 nexthop via 192.0.2.2",
		"route add blackhole 10.2.0.0/24",
		"set lpm engine eht",
		"set lpm engine emoma",
		"set lpm ipv4-index direct",
		"route load /proc/self/fd/100 via 192.0.2.1 via 192.0.2.2",
		"route load /proc/self/fd/100 replace",
		"route flush ipv6",
		"route del 10.1.2.0/25",
		"address del 192.0.2.254/24 dev a",
		"vlan del v",
		"port del a",
	};
	static const char routes[] = "10.1.2.0/25 nexthop via 192.0.2.1 nexthop via 192.0.2.3\n"
				     "TABLE_DUMP2|1|B|::1|1|10.2.0.0/16|1|IGP|192.0.2.4\n"
				     "BGP4MP|1|W|::1|1|10.0.0.0/8\n"
				     "2001:db8:1::/48 2001:db8:ffff::2\n";
	unsigned refusals = 0;

	assert_true(dprintf(dup2(memfd_create("routes", 0), 100), "%s", routes) > 0);
	for (size_t i = 0; i < OH_COUNT(commands); i++)
		refusals += dry_run_short_of_memory(commands[i], snapshot);
	assert_true(refusals > 50);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_failed_allocation_at_any_step_changes_nothing),
	};

	return cmocka_run_group_tests(tests, dry_start, dry_stop);
}
