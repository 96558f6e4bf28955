/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * `config reload` in this process, as under --check, with each of its allocations failing in turn.
 */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "app/control/request.h"
#include "app/features/config/reload.h"
#include "app/features/config/show.h"
#include "tests/unit/app/dry.h"
#include "tests/unit/unit.h"

static const char *const versions[] = {
	"vrf add red\n"
	"vrf add gone\n"
	"port add a net_null0\n"
	"port add old net_null1\n"
	"tunnel add t mode gre local 192.0.2.254 remote 10.0.0.1\n"
	"address add 192.0.2.254/24 dev a\n"
	"neighbor add 192.0.2.1 lladdr 02:00:00:00:00:01 dev a\n"
	"route add 10.0.0.0/8 via 192.0.2.1\n"
	"route add 10.1.0.0/24 dev old\n"
	"route add 10.0.0.0/8 vrf red dev gone\n"
	"blocklist add bad 203.0.113.0/24\n",

	"set idle poll\n"
	"vrf add red table 9\n"
	"port add a net_null0\n"
	"vlan add v link a id 5\n"
	"tunnel add t mode ipip local 192.0.2.254 remote 10.0.0.1\n"
	"interface set t vrf red\n"
	"set urpf loose dev a\n"
	"address add 198.51.100.254/24 dev v\n"
	"neighbor add 192.0.2.1 lladdr 02:00:00:00:00:02 dev a\n"
	"route add 10.0.0.0/8 nexthop via 192.0.2.1 nexthop via 198.51.100.1 dev v\n"
	"route add blackhole 2001:db8::/64\n"
	"route add 10.0.0.0/8 vrf red via 11.0.0.1 recursive\n"
	"blocklist add bad 203.0.113.0/25\n",
};

static void collect(void *file, const char *line)
{
	fprintf(file, "%s\n", line);
}

static char *shown(void)
{
	size_t size;
	char *text;
	struct config_show show = {
		.router = router,
		.writer = {.take = collect, .context = open_memstream(&text, &size)},
	};
	int result;

	while ((result = show_step(&show, &error)) == REQUEST_AGAIN)
		continue;
	assert_ok(result, &error);
	fclose(show.writer.context);
	return text;
}

static void reload_short_of_memory(int fd, const char *version)
{
	char *after;

	assert_int_equal(ftruncate(fd, 0), 0);
	assert_int_equal(pwrite(fd, version, strlen(version), 0), strlen(version));
	assert_in_range(dry_run_short_of_memory("config reload", shown), 20, 2000);
	after = shown();
	assert_string_equal(after, version);
	free(after);
}

TEST(a_reload_without_memory_changes_nothing)
{
	char path[] = "/tmp/onehop-reload-XXXXXX";
	int fd = mkstemp(path);

	memcpy(config_path, path, sizeof(path));
	for (unsigned round = 0; round < 3; round++)
		reload_short_of_memory(fd, versions[round % 2]);
	assert_int_equal(pwrite(fd, "#", 1, 0) + ftruncate(fd, 1), 1);
	assert_ok(dry_run("config reload", NULL), &error);
	unlink(path);
	close(fd);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_reload_without_memory_changes_nothing),
	};

	return cmocka_run_group_tests(tests, dry_start, dry_stop);
}
