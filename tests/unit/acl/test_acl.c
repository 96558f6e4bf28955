/* SPDX-License-Identifier: BSD-3-Clause */
/* The commands of access lists in this process, with each of their allocations failing in turn. */
#include <unistd.h>

#include "tests/unit/app/dry.h"
#include "tests/unit/unit.h"

#define RULE "from @bad to @bad dport 1-9 police p mark 7 via 192.0.2.1"

static char *shown(void)
{
	size_t size;
	char *text;
	FILE *file = open_memstream(&text, &size);

	assert_ok(dry_run("config show", file), &error);
	assert_ok(dry_run("policer show", file), &error);
	fclose(file);
	return text;
}

static void run_on_file(const char *command, const char *text)
{
	char path[] = "/tmp/onehop-acl-XXXXXX", line[128];
	int fd = mkstemp(path);

	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
	snprintf(line, sizeof(line), "%s %s", command, path);
	assert_in_range(dry_run_short_of_memory(line, shown), 5, 2000);
	unlink(path);
	close(fd);
}

TEST(without_memory_nothing_changes_and_nothing_stays_held)
{
	static const char *const edits[] = {
		"policer add q rate 1pps",	 ("acl add u " RULE),
		"acl replace u seq 10 police q", "acl add u ttl 1 drop",
		"acl attach u dev a out",	 "acl flush u",
	};
	static const char *const removals[] = {
		"acl detach t dev a in", "acl del t",	      "policer del p",
		"policer del q",	 "blocklist del bad",
	};

	run_on_file("config reload", "port add a net_null0\n"
				     "blocklist add bad 203.0.113.0/24\n"
				     "policer add p rate 1mbit\n"
				     "acl add t " RULE "\n"
				     "acl attach t dev a in\n");
	for (size_t i = 0; i < OH_COUNT(edits); i++)
		assert_in_range(dry_run_short_of_memory(edits[i], shown), 1, 200);
	run_on_file("acl load t", "police q\n" RULE "\nreject\n");
	for (size_t i = 0; i < OH_COUNT(removals); i++)
		assert_ok(dry_run(removals[i], NULL), &error);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(without_memory_nothing_changes_and_nothing_stays_held),
	};

	return cmocka_run_group_tests(tests, dry_start, dry_stop);
}
