/* SPDX-License-Identifier: BSD-3-Clause */
/* The block-list stage. xdp/verdict.bpf.h must come to the same verdicts. */
#include "app/features/blocklist/stage.h"

#include "app/features/blocklist/blocklist.h"
#include "lib/filter/query.h"
#include "lib/table/lookup.h"

struct bank blocklist_bank;

union blocklist_key blocklist_key_of(const struct oh_addr *addr)
{
	union blocklist_key key;

	memcpy(key.ipv6, addr->bytes, sizeof(key.ipv6));
	if (addr->family == OH_IPV4)
		key.ipv4 = oh_addr_to_ipv4(addr);
	return key;
}

/* Returns those of `hits`, which is not 0, that the exact table does not hold. */
static uint64_t refute(const struct oh_image *image, oh_segment_id exact, enum oh_family family,
		       const void *keys, uint64_t hits)
{
	union packed_addresses suspects;
	uint32_t values[OH_BURST];
	uint64_t innocent = 0, left = hits;
	unsigned count = 0;

	do {
		unsigned i = __builtin_ctzll(left);

		if (family == OH_IPV4)
			suspects.ipv4[count] = ((const uint32_t *)keys)[i];
		else
			memcpy(suspects.ipv6[count], (const uint8_t *)keys + 16 * i, 16);
		count++;
	} while (left &= left - 1);
	oh_table_lookup(image, exact, &suspects, count, values);
	for (unsigned i = 0; i < count; i++, hits &= hits - 1)
		if (values[i] == OH_TABLE_MISS)
			innocent |= hits & -hits;
	return innocent;
}

static uint64_t apply_delta(const struct oh_image *image, oh_segment_id delta, const void *keys,
			    unsigned count, uint64_t matches)
{
	uint32_t values[OH_BURST];

	oh_table_lookup(image, delta, keys, count, values);
	for (unsigned i = 0; i < count; i++) {
		if (OH_UNLIKELY(values[i] != OH_TABLE_MISS))
			matches = values[i] == DELTA_ADDED ? matches | UINT64_C(1) << i
							   : matches & ~(UINT64_C(1) << i);
	}
	return matches;
}

static uint64_t match_ranges(const struct oh_image *image, oh_segment_id ranges,
			     enum oh_family family, const void *keys, unsigned count)
{
	oh_hop hops[OH_BURST];
	uint64_t matches = 0;

	if (family == OH_IPV4)
		oh_lpm_lookup4(image, ranges, keys, count, hops);
	else
		oh_lpm_lookup6(image, ranges, keys, count, hops);
	for (unsigned i = count; i-- > 0;)
		matches += matches + (hops[i] != OH_HOP_NONE);
	return matches;
}

struct blocklist_answers blocklist_match(const struct oh_image *image,
					 const struct dp_blocklist *list, enum oh_family family,
					 const void *keys, unsigned count)
{
	const struct dp_hosts *hosts = &list->hosts[family];
	uint64_t matches = 0, innocent = 0;

	if (hosts->filter)
		matches = oh_filter_query(oh_image_segment(image, hosts->filter), keys, count);
	if (matches && hosts->exact)
		innocent = refute(image, hosts->exact, family, keys, matches);
	matches &= ~innocent;
	if (hosts->delta)
		matches = apply_delta(image, hosts->delta, keys, count, matches);
	if (list->ranges[family])
		matches |= match_ranges(image, list->ranges[family], family, keys, count);
	return (struct blocklist_answers){matches, innocent};
}

bool blocklist_holds(const struct oh_image *image, const struct dp_blocklist *list,
		     const struct oh_addr *addr)
{
	union blocklist_key key = blocklist_key_of(addr);

	return blocklist_match(image, list, addr->family, &key, 1).matches;
}

static unsigned decide(const struct view *view, const void *state, const uint8_t *ip,
		       struct decision *decision OH_UNUSED)
{
	const struct dp_blocklists *all = state;
	struct oh_addr sides[] = {ip_source(ip, ip_family(ip)), ip_destination(ip, ip_family(ip))};
	bool blocked = false;

	for (unsigned i = 0; i < all->count; i++)
		if (blocklist_holds(view->image, &all->lists[i], &sides[all->lists[i].destination]))
			blocked = i < all->blocking;
	return blocked ? EXIT_DROP + DROP_BLOCKLIST : EXIT_NONE;
}

/* The packets of one family, numbered as their addresses are packed. */
struct subjects {
	enum oh_family family;
	unsigned count;
	const uint8_t *addresses[2]; /* by side */
};

/* Returns the subjects that the list holds, and sets `innocent` to its false positives. */
OH_INLINE packet_set match_subjects(const struct oh_image *image, const struct dp_blocklist *list,
				    const struct subjects *subjects, enum side side,
				    packet_set *innocent)
{
	packet_set matches = 0;

	*innocent = 0;
	for (unsigned at = 0; at < subjects->count; at += OH_BURST) {
		struct blocklist_answers answers = blocklist_match(
			image, list, subjects->family,
			subjects->addresses[side] + at * blocklist_key_size(subjects->family),
			OH_MIN(subjects->count - at, OH_BURST));

		matches |= (packet_set)answers.matches << at;
		*innocent |= (packet_set)answers.false_positives << at;
	}
	return matches;
}

/* From the numbers of subjects back to those of the vector. */
static packet_set unpack(packet_set packed, packet_set members)
{
	packet_set set = 0;

	if (!packed || set_is_leading(members))
		return packed;
	SET_FOR_EACH(i, members) {
		set |= (packed & 1) << i;
		packed >>= 1;
	}
	return set;
}

packet_set address_set_members(const struct oh_image *image, oh_segment_id sets, address_set_id id,
			       const struct vector *vector, packet_set packets, enum side side)
{
	const struct dp_blocklist *lists = oh_image_segment(image, sets);
	packet_set found = 0, innocent;

	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		packet_set members = packets & vector->families[family];
		struct subjects subjects = {family, set_size(members)};
		union packed_addresses room;

		subjects.addresses[side] = vector_pack(vector, members, family, side, &room);
		found |= unpack(match_subjects(image, &lists[id], &subjects, side, &innocent),
				members);
	}
	return found;
}

/* Returns those of the subjects in `asked` that the list holds, and counts only them. */
static packet_set consult(const struct worker *worker, const struct dp_blocklist *list,
			  const struct subjects *subjects, packet_set asked)
{
	counter *counters = bank_at(&blocklist_bank, BLOCKLIST_COUNTERS, list->slot, worker->id);
	packet_set innocent;
	packet_set matches =
		match_subjects(worker->view.image, list, subjects, list->destination, &innocent);

	counter_add(&counters[BLOCKLIST_MATCHED], set_size(asked & matches));
	counter_add(&counters[BLOCKLIST_UNMATCHED], set_size(asked & ~matches));
	counter_add(&counters[BLOCKLIST_FALSE_POSITIVES], set_size(asked & innocent));
	return asked & matches;
}

static void block_family(struct worker *worker, struct vector *vector,
			 const struct dp_blocklists *all, enum oh_family family)
{
	packet_set members = vector_live(vector, family), blocked = 0, allowed = 0;
	struct subjects subjects = {family, set_size(members)};
	union packed_addresses room[2];
	unsigned sides = 0;

	for (unsigned i = 0; i < all->count; i++)
		sides |= 1U << all->lists[i].destination;
	for (enum side side = SIDE_SOURCE; side <= SIDE_DESTINATION; side++)
		if (sides >> side & 1)
			subjects.addresses[side] =
				vector_pack(vector, members, family, side, &room[side]);

	for (unsigned i = 0; i < all->blocking; i++)
		blocked |= consult(worker, &all->lists[i], &subjects, set_below(subjects.count));
	for (unsigned i = all->blocking; blocked && i < all->count; i++)
		allowed |= consult(worker, &all->lists[i], &subjects, blocked);
	blocked = unpack(blocked & ~allowed, members);
	SET_FOR_EACH(i, blocked)
		vector_stop(vector, i, EXIT_DROP + DROP_BLOCKLIST);
}

static void run(struct worker *worker, struct vector *vector, const void *all)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		if (vector_live(vector, family))
			block_family(worker, vector, all, family);
}

const struct stage blocklist_stage = {STAGE_INPUT, .run = run, .decide = decide};
