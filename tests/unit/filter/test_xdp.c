/* SPDX-License-Identifier: BSD-3-Clause */
/* The XDP program, run on frames by BPF_PROG_TEST_RUN. Skipped without the privilege. */
#include "tests/unit/unit.h"

#include <stdlib.h>

#include "app/features/blocklist/xdp/hook.h"
#include "app/features/blocklist/xdp/mirror.h"
#include "lib/filter/filter.h"

#define MEMBERS 2000
#define PAYLOAD 24

struct frame {
	uint8_t bytes[128];
	size_t size;
	uint8_t *ip;
};

struct list {
	struct oh_filter *filters[OH_FAMILIES];
	struct addrset sets[OH_FAMILIES];
	struct xdp_mirror *mirror;
};

static struct xdp_shared *shared;
static struct xdp_hook *hook;
static struct oh_error error;

static struct oh_prefix prefix(const char *text)
{
	struct oh_prefix parsed;

	assert_ok(oh_prefix_parse(text, &parsed, &error), &error);
	return parsed;
}

/* Number 0 is the all-zero address. */
static struct oh_addr numbered(enum oh_family family, uint32_t number)
{
	struct oh_addr addr = oh_addr_from_ipv4(number);

	if (family == OH_IPV6)
		memcpy(addr.bytes + 12, addr.bytes, 4);
	addr.family = family;
	return addr;
}

/* As the filters see it. */
static void write_key(const struct oh_addr *addr, uint8_t *key)
{
	if (addr->family == OH_IPV4)
		memcpy(key, &(uint32_t){oh_addr_to_ipv4(addr)}, 4);
	else
		memcpy(key, addr->bytes, 16);
}

static void push16(struct frame *frame, uint16_t value)
{
	frame->bytes[frame->size++] = value >> 8;
	frame->bytes[frame->size++] = value;
}

/* `tags` ends with 0. The destination is all ones. */
static void make_frame(struct frame *frame, const struct oh_addr *source, const uint16_t *tags)
{
	unsigned size = oh_family_bits(source->family) / 8, at = size == 4 ? 12 : 8;

	*frame = (struct frame){.size = 12};
	for (; tags && *tags; tags++) {
		push16(frame, *tags);
		push16(frame, 7);
	}
	push16(frame, size == 4 ? 0x0800 : 0x86dd);
	frame->ip = frame->bytes + frame->size;
	frame->ip[0] = size == 4 ? 0x45 : 0x60;
	memcpy(frame->ip + at, source->bytes, size);
	memset(frame->ip + at + size, 0xff, size);
	frame->size += at + 2 * size + PAYLOAD;
}

static bool drops_frame(const struct frame *frame)
{
	int rc = xdp_hook_test_run(hook, frame->bytes, frame->size);

	assert_true(rc >= 0);
	return rc;
}

static bool drops(struct oh_addr source)
{
	struct frame frame;

	make_frame(&frame, &source, NULL);
	return drops_frame(&frame);
}

/* Holds the first MEMBERS numbered addresses of both families. */
static void install(struct list *list, unsigned slot, struct oh_filter_params params,
		    bool confirmed)
{
	struct xdp_source source = {0};
	static uint8_t keys[MEMBERS * 16];

	if (!hook)
		skip_outside_ci("needs the privilege to load BPF");
	for (unsigned family = 0; family < OH_FAMILIES; family++) {
		params.key_size = oh_family_bits(family) / 8;
		assert_int_equal(addrset_init(&list->sets[family], params.key_size, MEMBERS), 0);
		for (unsigned i = 0; i < MEMBERS; i++) {
			struct oh_addr addr = numbered(family, i);

			write_key(&addr, keys + i * params.key_size);
			assert_int_equal(
				addrset_add(&list->sets[family], keys + i * params.key_size), 1);
		}
		assert_ok(oh_filter_build(&params, keys, MEMBERS, &list->filters[family], &error),
			  &error);
		source.filters[family] = list->filters[family];
		source.sets[family] = confirmed ? &list->sets[family] : NULL;
	}
	assert_ok(xdp_mirror_create(shared, &source, &list->mirror, &error), &error);
	while (xdp_mirror_fill(list->mirror))
		;
	assert_ok(xdp_mirror_install(shared, slot, list->mirror, &error), &error);
	assert_int_equal(xdp_shared_reset_counts(shared, slot), 0);
	assert_int_equal(xdp_shared_set_roles(shared, (struct xdp_roles){UINT64_C(1) << slot}), 0);
}

/* The kernel keeps an installed list alive, until the next takes its slot. */
static void release(struct list *list)
{
	xdp_mirror_destroy(list->mirror);
	for (unsigned family = 0; family < OH_FAMILIES; family++) {
		oh_filter_free(list->filters[family]);
		addrset_fini(&list->sets[family]);
	}
}

static void compare_with_library(struct oh_filter_params params)
{
	struct list list;

	install(&list, 0, params, false);
	for (unsigned i = MEMBERS - 200; i < MEMBERS + 300; i++) {
		struct oh_addr addr = numbered(i % OH_FAMILIES, i);
		uint8_t key[16];

		write_key(&addr, key);
		assert_int_equal(drops(addr), oh_filter_contains(list.filters[addr.family], key));
	}
	release(&list);
}

/* High rates, so that false positives must agree too; and widths that cross lines. */
TEST(every_filter_answers_as_in_the_library)
{
	for (unsigned kind = 0; kind < OH_FILTER_KINDS; kind++)
		compare_with_library((struct oh_filter_params){kind, .rate = 0.2});
	compare_with_library((struct oh_filter_params){OH_FILTER_BLOOM, .rate = 0.2, .hashes = 32});
	compare_with_library((struct oh_filter_params){OH_FILTER_XOR, .fingerprint_bits = 29});
	compare_with_library((struct oh_filter_params){OH_FILTER_FUSE, .fingerprint_bits = 32});
	compare_with_library((struct oh_filter_params){OH_FILTER_CUCKOO, .fingerprint_bits = 27,
						       .bucket_size = 16});
}

TEST(false_positives_are_counted_and_pass)
{
	uint64_t expected = 0, before = hook ? xdp_hook_drops(hook) : 0;
	struct xdp_counts counts;
	struct list list;

	install(&list, XDP_SLOTS - 1, (struct oh_filter_params){.rate = 0.3}, true);
	for (unsigned family = 0; family < OH_FAMILIES; family++) {
		for (unsigned i = 0; i < 2 * MEMBERS; i++) {
			struct oh_addr addr = numbered(family, i);
			uint8_t key[16];

			write_key(&addr, key);
			expected += i >= MEMBERS && oh_filter_contains(list.filters[family], key);
			assert_int_equal(drops(addr), i < MEMBERS);
		}
	}
	counts = xdp_shared_counts(shared, XDP_SLOTS - 1);
	assert_true(expected > MEMBERS / 4);
	assert_int_equal(counts.false_positives, expected);
	assert_int_equal(counts.matched, 2 * MEMBERS);
	assert_int_equal(counts.unmatched, 2 * MEMBERS);
	assert_int_equal(xdp_hook_drops(hook) - before, 2 * MEMBERS);
	release(&list);
}

TEST(vlan_tags_hide_nothing)
{
	static const uint16_t stacks[][3] = {{0}, {0x8100}, {0x88a8, 0x8100}, {0x8100, 0x8100}};
	struct frame frame;
	struct list list;

	install(&list, 0, (struct oh_filter_params){0}, true);
	for (unsigned i = 0; i < OH_COUNT(stacks) * OH_FAMILIES; i++) {
		struct oh_addr last = numbered(i % OH_FAMILIES, MEMBERS - 1);
		struct oh_addr next = numbered(i % OH_FAMILIES, MEMBERS);

		make_frame(&frame, &last, stacks[i / OH_FAMILIES]);
		assert_true(drops_frame(&frame));
		frame.size -= PAYLOAD;
		assert_true(drops_frame(&frame));
		make_frame(&frame, &next, stacks[i / OH_FAMILIES]);
		assert_false(drops_frame(&frame));
	}
	release(&list);
}

TEST(arp_and_neighbor_discovery_pass)
{
	struct oh_addr ipv4 = numbered(OH_IPV4, 1), ipv6 = numbered(OH_IPV6, 1);
	struct frame frame;
	struct list list;

	install(&list, 0, (struct oh_filter_params){0}, true);
	make_frame(&frame, &ipv4, NULL);
	frame.bytes[13] = 0x06;
	assert_false(drops_frame(&frame));

	make_frame(&frame, &ipv6, (const uint16_t[]){0x8100, 0});
	frame.ip[6] = 58;
	for (unsigned type = 128; type < 140; type++) {
		frame.ip[40] = type;
		frame.ip[7] = 255;
		assert_int_equal(drops_frame(&frame), type < 133 || type > 137);
		frame.ip[7] = 254;
		assert_true(drops_frame(&frame));
	}
	release(&list);
}

static void mark(const struct list *list, enum xdp_mark kind, const char *text)
{
	struct oh_prefix parsed = prefix(text);

	assert_ok(xdp_mirror_mark(list->mirror, kind, &parsed, &error), &error);
}

TEST(marks_change_an_installed_list)
{
	struct oh_prefix range = prefix("0.0.0.0/24");
	struct list list;

	install(&list, 0, (struct oh_filter_params){0}, true);
	mark(&list, XDP_MARK_REMOVED, "0.0.0.5");
	mark(&list, XDP_MARK_LISTED, "2001:db8::/32");
	assert_false(drops(prefix("0.0.0.5").addr));
	assert_true(drops(prefix("0.0.0.6").addr));
	assert_true(drops(prefix("2001:db8:ffff::1").addr));
	assert_false(drops(prefix("2001:db9::").addr));

	/* Families stay apart, and a range holds an address whose own entry is gone. */
	mark(&list, XDP_MARK_LISTED, "0.0.0.0/24");
	assert_false(drops(prefix("32.1.13.184").addr));
	assert_true(drops(prefix("0.0.0.5").addr));
	xdp_mirror_unmark(list.mirror, XDP_MARK_LISTED, &range);
	assert_false(drops(prefix("0.0.0.5").addr));
	release(&list);
}

TEST(an_allow_list_overrides)
{
	struct list block, allow;

	install(&block, 3, (struct oh_filter_params){0}, true);
	install(&allow, 1, (struct oh_filter_params){0}, true);
	mark(&allow, XDP_MARK_REMOVED, "0.0.0.9");
	assert_int_equal(xdp_shared_set_roles(shared, (struct xdp_roles){1 << 3, 1 << 1}), 0);
	assert_false(drops(numbered(OH_IPV4, 8)));
	assert_true(drops(numbered(OH_IPV4, 9)));
	assert_ok(xdp_mirror_install(shared, 3, NULL, &error), &error);
	assert_false(drops(numbered(OH_IPV4, 9)));
	release(&block);
	release(&allow);
}

TEST(a_set_lists_each_address_once)
{
	struct addrset set;
	uint64_t sum = 0;
	size_t cursor = 0;
	const void *key;

	assert_int_equal(addrset_init(&set, 4, 1000), 0);
	for (uint32_t i = 0; i < 2000; i++)
		assert_int_equal(addrset_add(&set, &(uint32_t){i / 2}), i % 2 == 0);
	for (uint32_t i = 0; i < 2000; i++)
		assert_int_equal(addrset_has(&set, &i), i < 1000);
	while ((key = addrset_next(&set, &cursor)))
		sum += *(const uint32_t *)key + 1;
	assert_int_equal(sum, 1000 * 1001 / 2);
	assert_int_equal(set.count, 1000);
	addrset_fini(&set);
}

static int load_program(void **state OH_UNUSED)
{
	int rc = xdp_shared_create(&shared, &error);

	if (rc == 0)
		rc = xdp_hook_load(shared, &hook, &error);
	if (rc == 0)
		xdp_hook_arm(hook);
	else
		print_message("# %s\n", error.message);
	return rc == -EPERM || rc == -ENOSYS ? 0 : rc;
}

static int unload_program(void **state OH_UNUSED)
{
	xdp_hook_destroy(hook);
	xdp_shared_destroy(shared);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_filter_answers_as_in_the_library),
		cmocka_unit_test(false_positives_are_counted_and_pass),
		cmocka_unit_test(vlan_tags_hide_nothing),
		cmocka_unit_test(arp_and_neighbor_discovery_pass),
		cmocka_unit_test(marks_change_an_installed_list),
		cmocka_unit_test(an_allow_list_overrides),
		cmocka_unit_test(a_set_lists_each_address_once),
	};

	return cmocka_run_group_tests(tests, load_program, unload_program);
}
