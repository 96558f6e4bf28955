/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * `config reload` in this process, as under --check, with each of its allocations failing in turn.
 */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "app/control/feature.h"
#include "app/control/task.h"
#include "app/features/config/show.h"
#include "app/loop/loop.h"
#include "app/router/publish.h"
#include "lib/base/mem.h"
#include "tests/unit/unit.h"

static const char *const versions[] = {
	"port add a net_null0\n"
	"port add old net_null1\n"
	"address add 192.0.2.254/24 dev a\n"
	"neighbor add 192.0.2.1 lladdr 02:00:00:00:00:01 dev a\n"
	"route add 10.0.0.0/8 via 192.0.2.1\n"
	"route add 10.1.0.0/24 dev old\n"
	"blocklist add bad 203.0.113.0/24\n",

	"set lpm engine eht\n"
	"port add a net_null0\n"
	"vlan add v link a id 5\n"
	"set urpf loose dev a\n"
	"address add 198.51.100.254/24 dev v\n"
	"neighbor add 192.0.2.1 lladdr 02:00:00:00:00:02 dev a\n"
	"route add 10.0.0.0/8 nexthop via 192.0.2.1 nexthop via 198.51.100.1 dev v\n"
	"route add blackhole 2001:db8::/64\n"
	"blocklist add bad 203.0.113.0/25\n",
};

static struct request outcome;

static void collect(void *file, const char *line)
{
	fprintf(file, "%s\n", line);
}

static char *shown(void)
{
	struct show_cursor cursor = {0};
	size_t size;
	char *text;
	struct config_writer writer = {.take = collect, .context = open_memstream(&text, &size)};

	while (show_step(&writer, &cursor))
		assert_ok(writer.result, &writer.error);
	fclose(writer.context);
	return text;
}

/* Memory comes back after the step that lacked it, as it does once the draft is freed. */
static int reload(long allowed)
{
	static struct task task;
	int result;

	oh_mem_fail_after(allowed);
	for (result = task_begin_line(&task, &outcome, "config reload"); result == REQUEST_AGAIN;
	     result = task_step(&task, &outcome)) {
		if (oh_mem_has_failed())
			oh_mem_fail_after(-1);
		publish_advance();
	}
	oh_mem_fail_after(-1);
	publish_soon();
	publish_advance();
	assert_true(publish_is_current());
	assert_ok(oh_lpm_check(router.lpm, &outcome.error), &outcome.error);
	assert_ok(oh_store_check(router.store, &outcome.error), &outcome.error);
	return result;
}

static void reload_short_of_memory(int fd, const char *version)
{
	char *before = shown(), *after;
	long allowed = 0;

	assert_int_equal(ftruncate(fd, 0), 0);
	assert_int_equal(pwrite(fd, version, strlen(version), 0), strlen(version));
	for (; reload(allowed) < 0; allowed++) {
		assert_non_null(strstr(outcome.error.message, "memory"));
		after = shown();
		assert_string_equal(after, before);
		free(after);
	}
	assert_in_range(allowed, 20, 2000);
	/* Closing an old interface comes after the commit, so it can only be left for later. */
	assert_ok(reload(-1), &outcome.error);
	after = shown();
	assert_string_equal(after, version);
	free(after);
	free(before);
}

TEST(a_reload_without_memory_changes_nothing)
{
	char path[] = "/tmp/onehop-reload-XXXXXX";
	int fd = mkstemp(path);

	router.checking = true;
	router.config_path = path;
	assert_ok(loop_create(&outcome.error), &outcome.error);
	assert_ok(router_create(1, &outcome.error), &outcome.error);
	assert_ok(modules_start(&outcome.error), &outcome.error);
	for (unsigned round = 0; round < 3; round++)
		reload_short_of_memory(fd, versions[round % 2]);
	assert_int_equal(pwrite(fd, "#", 1, 0) + ftruncate(fd, 1), 1);
	assert_ok(reload(-1), &outcome.error);
	unlink(path);
	close(fd);
	modules_stop();
	router_destroy();
	loop_destroy();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_reload_without_memory_changes_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
