/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Into and out of tunnels. A packet keeps its place in the vector, and the arrays come to describe
 * the other header, so every later stage treats it like any other.
 */
#include <rte_mbuf.h>

#include "app/datapath/stage.h"
#include "app/datapath/stages/stages.h"
#include "app/datapath/tunnel.h"
#include "lib/table/fields.h"

/* What the outer headers say, as in `struct wrapping`; and whose they are. */
struct arrivals {
	vector_array sizes, forms, keys, tunnels;
	packet_set ipv6; /* inside */
	packet_set odd;	 /* they have a checksum, or a congestion mark */
};

/* Returns the packets with a tunnel's protocol, and notes ICMP that may be about one. */
static packet_set find_candidates(const struct vector *vector, packet_set *errors)
{
	packet_set candidates = 0;

	FOR_EACH_GROUP(at, vector) {
		lanes traits = load(vector->traits + at), protocol = TRAIT_PROTOCOL(traits);
		truths whole = ~has(traits, TRAIT_FRAGMENT | TRAIT_GROUP_FRAME);

		note(&candidates, whole & ((protocol == IPPROTO_GRE) | (protocol == IPPROTO_IPIP) |
					   (protocol == IPPROTO_IPV6)));
		note(errors, whole & ((protocol == IPPROTO_ICMP) | (protocol == IPPROTO_ICMPV6)) &
				     within(ICMP_TYPE(load(vector->heads + at)), 2, 3));
	}
	return candidates;
}

static OH_NOINLINE void hear_complaints(struct worker *worker, const struct vector *vector,
					packet_set errors)
{
	SET_FOR_EACH(i, errors) {
		uint16_t mtu;
		iface_id id = tunnel_find_complaint(&worker->view, vector->ip[i], &mtu);

		if (id != IFACE_NONE)
			atomic_store_explicit(&worker->path_mtus[id], mtu, memory_order_relaxed);
	}
}

/* read_wrapping(), for a set. Returns those that have a tunnel's form. */
static packet_set read_wrappings(const struct vector *vector, packet_set set,
				 struct arrivals *found)
{
	packet_set extended = 0, sound = 0, ipv6 = 0, odd = 0;
	vector_array key_places;

	FOR_EACH_GROUP(at, vector) {
		lanes traits = load(vector->traits + at);

		store(found->sizes + at, PICK(has(traits, TRAIT_IPV6), IPV6_HEADER, IPV4_HEADER));
		note(&extended, has(traits, TRAIT_EXTENDED));
	}
	extended &= set;
	SET_FOR_EACH(i, extended)
		found->sizes[i] = ip_near_transport(vector->ip[i], ip_family(vector->ip[i])).offset;

	FOR_EACH_GROUP(at, vector) {
		lanes traits = load(vector->traits + at), protocol = TRAIT_PROTOCOL(traits);
		lanes head = load(vector->heads + at);
		truths gre = protocol == IPPROTO_GRE;
		lanes flags = WHERE(gre, head >> 16), type = head & 0xffff;
		truths keyed = has(flags, GRE_HAS_KEY), summed = has(flags, GRE_HAS_CHECKSUM);
		lanes key_place =
			load(found->sizes + at) + WHERE(gre, GRE_HEADER) + WHERE(summed, GRE_FIELD);
		lanes size = key_place + WHERE(keyed, GRE_FIELD) +
			     WHERE(has(flags, GRE_HAS_SEQUENCE), GRE_FIELD);
		truths fits = size <= load(vector->lengths + at);

		note(&sound, fits & ~has(flags, GRE_MUST_BE_ZERO) &
				     (~gre | (type == TYPE_IPV4) | (type == TYPE_IPV6)));
		note(&ipv6, (protocol == IPPROTO_IPV6) | (gre & (type == TYPE_IPV6)));
		note(&odd, summed | has(traits, TRAIT_ECN_ODD));
		store(found->sizes + at, size);
		store(found->forms + at,
		      PICK(keyed, TUNNEL_KEYED_GRE, PICK(gre, TUNNEL_GRE, TUNNEL_IPIP)));
		store(key_places + at,
		      WHERE(keyed & fits & from_bits(members_at(set, at)), key_place));
	}
	GATHER(vector, i, found->keys[i] = load32(vector->ip[i] + key_places[i]));
	FOR_EACH_GROUP(at, vector)
		store(found->keys + at,
		      WHERE(load(key_places + at) != 0, swap_bytes(load(found->keys + at))));
	found->ipv6 = ipv6;
	found->odd = odd;
	return set & sound;
}

OH_INLINE void identify(const struct view *view, const struct vector *vector, packet_set set,
			enum oh_family family, struct arrivals *found)
{
	const unsigned size = oh_family_bits(family) / 8;
	uint32_t keys[VECTOR_MAX], forms[VECTOR_MAX], tunnels[VECTOR_MAX];
	uint32_t *answers = set_is_leading(set) ? found->tunnels : tunnels;
	union packed_addresses room[2];
	struct oh_field key[4];

	if (!set || !view->root->tunnels[family])
		return;
	for (enum side side = SIDE_SOURCE; side <= SIDE_DESTINATION; side++)
		key[side] = (struct oh_field){vector_pack(vector, set, family, side, &room[side]),
					      size};
	key[2] = (struct oh_field){vector_pack_array(found->keys, set, keys), sizeof(uint32_t)};
	key[3] = (struct oh_field){vector_pack_array(found->forms, set, forms), sizeof(uint32_t)};
	oh_table_lookup_fields(view->image, view->root->tunnels[family], key, set_size(set),
			       answers);
	if (answers == tunnels)
		SET_FOR_EACH(i, set)
			found->tunnels[i] = *answers++;
}

/* Returns those that are some tunnel's. */
static packet_set find_arrivals(const struct view *view, const struct vector *vector,
				packet_set set, struct arrivals *found)
{
	packet_set known = 0;

	set = read_wrappings(vector, set, found);
	memset(found->tunnels, 0, sizeof(found->tunnels)); /* IFACE_NONE */
	identify(view, vector, set & vector->families[OH_IPV4], OH_IPV4, found);
	identify(view, vector, set & vector->families[OH_IPV6], OH_IPV6, found);
	FOR_EACH_GROUP(at, vector)
		note(&known, within(load(found->tunnels + at), IFACE_NONE + 1, IFACES_MAX));
	return known;
}

static OH_NOINLINE void examine(struct vector *vector, size_t i, const struct arrivals *found)
{
	struct wrapping wrapping = {0, found->sizes[i], found->forms[i], found->ipv6 >> i & 1};
	unsigned exit = vector->ingress[i] & INGRESS_UP ? tunnel_check(vector->ip[i], &wrapping)
							: EXIT_DROP + DROP_LINK_DOWN;

	if (exit)
		vector_stop(vector, i, exit);
	else
		tunnel_pass_marks(vector->ip[i], &wrapping);
}

static void enter_tunnels(struct worker *worker, struct vector *vector, packet_set set,
			  const struct arrivals *found)
{
	const struct dp_iface *ifaces = worker->view.ifaces;
	packet_set odd;

	SET_FOR_EACH(i, set) {
		vector->ingress[i] = ifaces[found->tunnels[i]].ingress;
		traffic_add(&worker->counters.iface_rx[found->tunnels[i]], 1,
			    vector->frame_sizes[i]);
	}
	odd = set & (found->odd | ~with_ingress(vector, INGRESS_UP));
	SET_FOR_EACH(i, odd)
		examine(vector, i, found);
}

/* The outer headers become part of the link header, which now ends with the inner type. */
static void step_inside(struct vector *vector, packet_set set, const struct arrivals *found)
{
	const packet_set ipv6 = set & found->ipv6, ipv4 = set & ~ipv6;
	packet_set padded = 0;

	FOR_EACH_GROUP(at, vector) {
		truths ours = from_bits(members_at(set, at));
		lanes link = load(vector->link_sizes + at),
		      size = WHERE(ours, load(found->sizes + at));
		lanes end = link + load(vector->lengths + at);

		note(&padded, ours & (end != load(vector->frame_sizes + at)));
		store_where(ours, vector->frame_sizes + at, end);
		store(vector->link_sizes + at, link + size);
		advance(vector->ip + at, size);
	}
	SET_FOR_EACH(i, padded)
		vector->packets[i]->pkt_len = vector->packets[i]->data_len = vector->frame_sizes[i];
	SET_FOR_EACH(i, ipv4)
		store_be16(vector->ip[i] - 2, TYPE_IPV4);
	SET_FOR_EACH(i, ipv6)
		store_be16(vector->ip[i] - 2, TYPE_IPV6);
	vector->families[OH_IPV4] = (vector->families[OH_IPV4] & ~set) | ipv4;
	vector->families[OH_IPV6] = (vector->families[OH_IPV6] & ~set) | ipv6;
}

void WIDE(unwrap)(struct worker *worker, struct vector *vector)
{
	packet_set errors = 0, outside = vector->live & ~vector->in_vrfs;
	packet_set set = find_candidates(vector, &errors) & outside;
	struct arrivals found;

	if (OH_UNLIKELY(errors & outside))
		hear_complaints(worker, vector, errors & outside);
	if (!set || !(set = find_arrivals(&worker->view, vector, set, &found)))
		return;
	vector->unwrapped = set;
	vector->steered &= ~set;
	enter_tunnels(worker, vector, set, &found);
	step_inside(vector, set, &found);
	stages_run(worker, STAGE_ARRIVED);
	WIDE(parse_ip)(vector);
	if (worker->view.root->vrfs)
		WIDE(find_vrfs)(&worker->view, vector);
	stages_run_on(worker, STAGE_INPUT, set & vector->live);
}

/* Those that the tunnel's TTL and MTU checks let through. The rest are left to rewrite(). */
static packet_set find_departures(const struct vector *vector)
{
	packet_set set = 0;

	FOR_EACH_GROUP(at, vector) {
		lanes verdict = load(vector->verdicts + at);

		note(&set, has(verdict, VERDICT_TUNNEL) &
				   ((load(vector->traits + at) & TRAIT_TTL) > 1) &
				   (load(vector->lengths + at) <= verdict >> VERDICT_MTU_SHIFT));
	}
	return set & vector->live;
}

/* Where the packets go. Reading it all first keeps the loads clear of the stores to frames. */
struct departures {
	vector_array tunnels, sizes;
};

static void find_tunnels(const struct view *view, struct vector *vector, packet_set set,
			 struct departures *to)
{
	const struct dp_adjacency *adjacencies = view->adjacencies;
	const struct dp_iface *ifaces = view->ifaces;

	GATHER(vector, i, to->tunnels[i] = adjacencies[vector->adjacencies[i]].iface);
	GATHER(vector, i, to->sizes[i] = ifaces[to->tunnels[i]].tunnel.size);
	SET_FOR_EACH(i, set)
		vector->hops[SIDE_DESTINATION][i] = ifaces[to->tunnels[i]].tunnel.hop;
	memcpy(vector->inner_adjacencies, vector->adjacencies, sizeof(vector->adjacencies));
}

/* The frame then has a link header of its own, without tags, that rewrite() has yet to fill. */
static void grow_frames(struct vector *vector, packet_set set, const uint32_t *sizes)
{
	SET_FOR_EACH(i, set) {
		struct rte_mbuf *packet = vector->packets[i];
		int start =
			(int)(packet->data_off + vector->link_sizes[i] - sizes[i] - ETHER_HEADER);

		if (OH_UNLIKELY(start < 0)) {
			vector_stop(vector, i, EXIT_DROP + DROP_NO_BUFFER);
			continue;
		}
		packet->data_off = start;
		packet->pkt_len = packet->data_len = ETHER_HEADER + sizes[i] + vector->lengths[i];
	}
}

OH_INLINE void write_headers(const struct dp_iface *ifaces, struct vector *vector, packet_set set,
			     enum oh_family family, const uint32_t *tunnels)
{
	SET_FOR_EACH(i, set) {
		const struct dp_tunnel *tunnel = &ifaces[tunnels[i]].tunnel;
		bool ipv4 = tunnel->size < IPV6_HEADER;
		uint8_t *ip = vector->ip[i];

		memcpy(ip + (family == OH_IPV4 ? IPV4_TTL : IPV6_LENGTH), &vector->aged[i], 4);
		vector->ip[i] = ip = tunnel_wrap(tunnel, ip, family, vector->lengths[i]);
		store_be16(ip - 2, ipv4 ? TYPE_IPV4 : TYPE_IPV6);
	}
}

/* The rest of the arrays still have the inner flow, which spreads a tunnel over the paths. */
static void follow_sizes(struct vector *vector, packet_set set, const uint32_t *sizes)
{
	packet_set ipv6 = 0;

	FOR_EACH_GROUP(at, vector) {
		truths ours = from_bits(members_at(set, at));
		lanes size = WHERE(ours, load(sizes + at)),
		      length = load(vector->lengths + at) + size;

		store(vector->lengths + at, length);
		store_where(ours, vector->frame_sizes + at, length + ETHER_HEADER);
		store_where(ours, vector->link_sizes + at, (lanes){0} + ETHER_HEADER);
		store(vector->traits + at,
		      load(vector->traits + at) & ~WHERE(ours, TRAIT_MAY_FRAGMENT));
		note(&ipv6, size >= IPV6_HEADER);
	}
	vector->families[OH_IPV4] = (vector->families[OH_IPV4] | set) & ~ipv6;
	vector->families[OH_IPV6] = (vector->families[OH_IPV6] & ~set) | ipv6;
}

/* What the stages of the output go by. */
static void describe_outer(struct vector *vector, packet_set set)
{
	SET_FOR_EACH(i, set) {
		const uint8_t *ip = vector->ip[i];
		enum oh_family family = ip_family(ip);
		struct transport transport = ip_near_transport(ip, family);
		const uint8_t *source = ip + (family == OH_IPV4 ? IPV4_SOURCE : IPV6_SOURCE);

		vector->addresses[SIDE_SOURCE][i] = addr_word(source, family);
		vector->addresses[SIDE_DESTINATION][i] =
			addr_word(source + oh_family_bits(family) / 8, family);
		vector->traits[i] = ip_ttl(ip, family) |
				    transport.protocol << TRAIT_PROTOCOL_SHIFT | TRAIT_HEAD |
				    (family == OH_IPV6 ? TRAIT_IPV6 : 0);
		vector->heads[i] = transport.head;
		vector->labels[i] = load_be32(ip);
	}
}

static void count_sent(struct worker *worker, const struct vector *vector, packet_set set,
		       const uint32_t *tunnels)
{
	packet_set sent = 0;
	vector_array bytes;

	FOR_EACH_GROUP(at, vector) {
		lanes verdict = load(vector->verdicts + at),
		      kind = verdict & VERDICT_EXIT & ~EXIT_DETAIL;
		lanes link = verdict >> VERDICT_HEADER_SHIFT & VERDICT_HEADER;

		store(bytes + at, PICK(link == 0, ETHER_HEADER, link) + load(vector->lengths + at));
		note(&sent, (kind == EXIT_PORT) | (kind == EXIT_CLASS));
	}
	set &= sent;
	SET_FOR_EACH(i, set)
		traffic_add(&worker->counters.iface_tx[tunnels[i]], 1, bytes[i]);
}

void WIDE(wrap)(struct worker *worker, struct vector *vector)
{
	const struct view *view = &worker->view;
	packet_set set = find_departures(vector);
	struct departures to;

	if (!set)
		return;
	find_tunnels(view, vector, set, &to);
	grow_frames(vector, set, to.sizes);
	vector->wrapped = set &= vector->live;
	vector->steered &= ~set;
	write_headers(view->ifaces, vector, set & vector->families[OH_IPV4], OH_IPV4, to.tunnels);
	write_headers(view->ifaces, vector, set & vector->families[OH_IPV6], OH_IPV6, to.tunnels);
	follow_sizes(vector, set, to.sizes);

	WIDE(choose_paths)(view, vector, set);
	if (stages_stand_at(view, STAGE_OUTPUT)) {
		describe_outer(vector, set);
		stages_run_on(worker, STAGE_OUTPUT, set);
		SET_FOR_EACH(i, set)
			vector->traits[i] |= TRAIT_TTL; /* it does not expire here */
	}
	count_sent(worker, vector, set & vector->live, to.tunnels);
}
