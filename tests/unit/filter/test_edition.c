/* SPDX-License-Identifier: BSD-3-Clause */
/* A block list's editions against a naive model, for workers and, with the privilege, for XDP. */
#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>

#include "app/features/blocklist/builder.h"
#include "app/features/blocklist/xdp/hook.h"
#include "lib/base/mem.h"

/* All entries lie in a block of this many addresses of each family, so that they overlap. */
#define SPACE 256
#define SIZES 5 /* of ranges: 1 to 16 addresses */

struct entry {
	unsigned family, size_log, first;
};

static struct oh_store *store;
static bool in_file[OH_FAMILIES][SIZES][SPACE], model[OH_FAMILIES][SIZES][SPACE];
static struct xdp_shared *xdp;
static struct xdp_hook *hook;
static struct oh_error error;
static struct oh_rng rng;

static struct oh_prefix prefix_of(struct entry entry)
{
	unsigned bits = oh_family_bits(entry.family);
	struct oh_prefix prefix = {{.family = entry.family}, bits - entry.size_log};

	prefix.addr.bytes[bits / 8 - 1] = entry.first;
	return prefix;
}

static struct entry random_entry(void)
{
	unsigned size_log = oh_rng_below(&rng, 8) ? 0 : oh_rng_below(&rng, SIZES);

	return (struct entry){oh_rng_below(&rng, OH_FAMILIES), size_log,
			      oh_rng_below(&rng, SPACE) >> size_log << size_log};
}

static bool model_holds(unsigned family, unsigned address)
{
	for (unsigned size_log = 0; size_log < SIZES; size_log++)
		if (model[family][size_log][address >> size_log << size_log])
			return true;
	return false;
}

static bool xdp_drops(const struct oh_addr *source)
{
	uint8_t frame[64] = {0};
	bool ipv4 = source->family == OH_IPV4;

	frame[12] = ipv4 ? 0x08 : 0x86;
	frame[13] = ipv4 ? 0x00 : 0xdd;
	memcpy(frame + (ipv4 ? 26 : 22), source->bytes, ipv4 ? 4 : 16);
	return xdp_hook_test_run(hook, frame, sizeof(frame)) == 1;
}

static void check_verdicts(const struct edition *edition, unsigned family, unsigned first)
{
	struct dp_blocklist online = edition_online(edition, 0);
	unsigned size = blocklist_key_size(family);
	union blocklist_key keys[OH_BURST];
	uint64_t expected = 0;

	for (unsigned i = 0; i < OH_BURST; i++) {
		struct oh_addr addr = prefix_of((struct entry){family, 0, first + i}).addr;
		union blocklist_key key = blocklist_key_of(&addr);

		memcpy((uint8_t *)keys + i * size, &key, size);
		expected |= (uint64_t)model_holds(family, first + i) << i;
		if (edition->mirror)
			assert_int_equal(xdp_drops(&addr), model_holds(family, first + i));
	}
	assert_int_equal(
		blocklist_match(oh_store_published(store), &online, family, keys, OH_BURST).matches,
		expected);
}

static void check(const struct edition *edition)
{
	size_t entries = 0;

	oh_store_sync(store);
	if (edition->mirror)
		assert_ok(xdp_mirror_install(xdp, 0, edition->mirror, &error), &error);
	for (unsigned i = 0; i < OH_FAMILIES * SIZES * SPACE; i++) {
		struct entry entry = {i / SPACE / SIZES, i / SPACE % SIZES, i % SPACE};
		bool listed = model[entry.family][entry.size_log][entry.first];
		struct oh_prefix prefix = prefix_of(entry);

		entries += listed;
		if (entry.first % (1U << entry.size_log) == 0)
			assert_int_equal(
				journal_has(&edition->journal, &prefix),
				listed != in_file[entry.family][entry.size_log][entry.first]);
		if (entry.size_log == 0 && entry.first % OH_BURST == 0)
			check_verdicts(edition, entry.family, entry.first);
	}
	assert_int_equal(edition_entries(edition), entries);
}

/* Fills the model too. */
static char *make_file(unsigned lines)
{
	char *text = calloc(lines + 1, sizeof(struct oh_text)), *end = text;

	memset(model, 0, sizeof(model));
	while (lines--) {
		struct entry entry = random_entry();
		struct oh_prefix prefix = prefix_of(entry);

		model[entry.family][entry.size_log][entry.first] = true;
		end += sprintf(end, "%s\n", oh_prefix_text(&prefix).s);
	}
	memcpy(in_file, model, sizeof(model));
	return text;
}

/* A deadline of 0 makes every slice as short as can be. */
static int finish(struct builder *builder, int rc, struct xdp_shared *shared,
		  struct edition **edition)
{
	if (rc == 0)
		while ((rc = builder_finish(builder, shared, 0, edition, &error)) > 0)
			;
	builder_destroy(builder);
	return rc;
}

static int load(const char *text, enum oh_filter_kind kind, struct xdp_shared *shared,
		struct edition **edition)
{
	struct builder *builder =
		builder_create(store, &(struct list_spec){.filter = {kind, .rate = 0.3}});
	struct oh_list_reader *reader;
	struct oh_input *input;
	int rc = builder ? oh_input_open_memory(text, strlen(text), "list", &input, &error)
			 : -ENOMEM;

	if (rc == 0)
		rc = oh_list_reader_create(input, &reader, &error);
	if (rc == 0) {
		while ((rc = builder_read(builder, reader, 0, &error)) > 0)
			;
		oh_list_reader_close(reader);
	}
	return finish(builder, rc, shared, edition);
}

static struct edition *fold(struct edition *old)
{
	struct builder *builder = builder_create(store, &old->spec);
	struct edition *edition = NULL;
	int rc;

	while ((rc = builder_copy(builder, old, 0, &error)) > 0)
		;
	assert_ok(finish(builder, rc, xdp, &edition), &error);
	assert_int_equal(hosts_delta_size(&edition->hosts[OH_IPV4]), 0);
	edition->journal = old->journal;
	old->journal = (struct journal){0};
	edition_destroy(old);
	return edition;
}

static int toggle(struct edition *edition, struct entry entry)
{
	bool *listed = &model[entry.family][entry.size_log][entry.first];
	struct oh_prefix prefix = prefix_of(entry);
	int rc;

	assert_int_equal(edition_has(edition, &prefix), *listed);
	rc = edition_toggle(edition, &prefix, &error);
	*listed ^= rc == 0;
	return rc;
}

TEST(changes_and_folds_follow_the_model)
{
	size_t segments = oh_store_stats(store).segments;

	for (unsigned kind = 0; kind < OH_FILTER_KINDS; kind++) {
		char *text = make_file(kind == OH_FILTER_XOR ? 0 : 200);
		struct edition *edition = NULL;

		assert_ok(load(text, kind, NULL, &edition), &error);
		for (unsigned round = 0; round < 6; round++) {
			check(edition);
			for (unsigned i = 0; i < 60; i++)
				assert_ok(toggle(edition, random_entry()), &error);
			if (round == 0 && xdp)
				assert_ok(builder_mirror(edition, xdp, &error), &error);
			if (round % 3 == 2)
				edition = fold(edition);
		}
		check(edition);
		edition_destroy(edition);
		free(text);
	}
	assert_int_equal(oh_store_stats(store).segments, segments);
}

TEST(a_load_without_memory_leaves_nothing_behind)
{
	size_t segments = oh_store_stats(store).segments;
	struct edition *edition = NULL;
	char *text = make_file(60);
	long allowed = 0;

	for (; !edition; allowed++) {
		int rc;

		assert_int_equal(oh_store_stats(store).segments, segments);
		oh_mem_fail_after(allowed);
		rc = load(text, OH_FILTER_FUSE, xdp, &edition);
		assert_int_equal(rc, edition ? 0 : -ENOMEM);
		oh_mem_fail_after(-1);
	}
	assert_true(allowed > 20);
	check(edition);
	edition_destroy(edition);
	free(text);
}

TEST(a_change_without_memory_changes_nothing)
{
	char *text = make_file(6);
	struct edition *edition = NULL;
	unsigned failures = 0;

	assert_ok(load(text, OH_FILTER_BLOCKED, xdp, &edition), &error);
	for (unsigned i = 0; i < 100; i++) {
		struct entry entry = random_entry();

		for (long allowed = 0;; allowed++, failures++) {
			int rc;

			oh_mem_fail_after(allowed);
			rc = toggle(edition, entry);
			oh_mem_fail_after(-1);
			if (rc == 0)
				break;
			assert_int_equal(rc, -ENOMEM);
			if (allowed % 8 == 0)
				check(edition);
		}
	}
	assert_true(failures > 20);
	check(edition);
	edition_destroy(edition);
	free(text);
}

static int set_up(void **state OH_UNUSED)
{
	store = oh_store_create();
	if (xdp_shared_create(&xdp, NULL) == 0 && xdp_hook_load(xdp, &hook, NULL) == 0) {
		xdp_hook_arm(hook);
		return xdp_shared_set_roles(xdp, (struct xdp_roles){.blocking = 1});
	}
	xdp_shared_destroy(xdp);
	xdp = NULL;
	return 0;
}

static int tear_down(void **state OH_UNUSED)
{
	xdp_hook_destroy(hook);
	xdp_shared_destroy(xdp);
	oh_store_destroy(store);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(changes_and_folds_follow_the_model),
		cmocka_unit_test(a_load_without_memory_leaves_nothing_behind),
		cmocka_unit_test(a_change_without_memory_changes_nothing),
	};

	return cmocka_run_group_tests(tests, set_up, tear_down);
}
