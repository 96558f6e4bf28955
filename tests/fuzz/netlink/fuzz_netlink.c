/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A run of netlink messages, through the decoder and the shadow. A sweep must then leave nothing.
 */
#include <libmnl/libmnl.h>

#include "app/host/shadow.h"
#include "tests/fuzz/fuzz.h"

static long hops;
static struct shadow_table *tables[2];

static int update_hop(uint32_t hop OH_UNUSED, const struct kernel_target *target)
{
	FUZZ_CHECK(target->count <= KERNEL_PATHS_MAX && target->flaw < FLAW_COUNT);
	FUZZ_CHECK((target->action == KERNEL_FORWARD) == (target->count > 0));
	for (unsigned i = 0; i < target->count; i++)
		FUZZ_CHECK(target->paths[i].weight > 0);
	return 0;
}

static int create_hop(const struct kernel_target *target, uint32_t *hop)
{
	*hop = ++hops;
	return update_hop(*hop, target);
}

static void release_hop(uint32_t hop OH_UNUSED)
{
	hops--;
}

static int unset_route(void *owner OH_UNUSED, const struct oh_prefix *prefix,
		       uint32_t metric OH_UNUSED)
{
	struct oh_prefix masked = *prefix;

	FUZZ_CHECK(prefix->length <= oh_family_bits(prefix->addr.family));
	FUZZ_CHECK(!oh_prefix_mask(&masked));
	return 0;
}

static int set_route(void *owner, const struct oh_prefix *prefix, uint32_t metric,
		     uint32_t hop OH_UNUSED)
{
	return unset_route(owner, prefix, metric);
}

static void check_flaw(void *owner OH_UNUSED, const struct oh_prefix *prefix OH_UNUSED,
		       enum kernel_flaw flaw)
{
	FUZZ_CHECK(kernel_flaw_text(flaw));
}

static void apply(struct shadow *shadow, const struct nlmsghdr *header)
{
	struct nlmsghdr *exact = malloc(header->nlmsg_len);
	struct message message;

	message_decode(memcpy(exact, header, header->nlmsg_len), &message);
	free(exact);
	if (header->nlmsg_seq & 1)
		shadow_mark(shadow);
	if (message.kind == MESSAGE_ROUTE)
		FUZZ_CHECK(shadow_apply_route(tables[message.route.table % OH_COUNT(tables)],
					      &message, header->nlmsg_flags & NLM_F_MULTI) >= 0);
	if (message.kind == MESSAGE_OBJECT)
		FUZZ_CHECK(shadow_apply_object(shadow, &message) >= 0);
	FUZZ_CHECK(shadow_settle(shadow, false) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct shadow *shadow = shadow_create(&(struct shadow_sink){
		create_hop, update_hop, release_hop, set_route, unset_route, check_flaw});
	const struct nlmsghdr *header = (const struct nlmsghdr *)data;
	int left = OH_MIN(size, 4000); /* too few messages to wrap the shadow's epoch */

	for (size_t i = 0; i < OH_COUNT(tables); i++)
		tables[i] = shadow_add_table(shadow, &tables[i]);
	for (; message_fits(header, left); header = mnl_nlmsg_next(header, &left))
		apply(shadow, header);
	shadow_mark(shadow);
	while (shadow_sweep(shadow) > 0)
		continue;
	FUZZ_CHECK(hops == 0 && shadow_stats(shadow).routes + shadow_stats(shadow).objects == 0);
	shadow_destroy(shadow);
	return 0;
}
