/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * MRT (RFC 6396), with ADD-PATH (RFC 8050). One record at a time is in memory, and its routes are
 * handed out from there. A BGP message is checked whole before any of its routes is.
 */
#include <inttypes.h>

#include "lib/base/mem.h"
#include "lib/formats/bgp.h"
#include "lib/formats/route_mrt.h"

#define HEADER_SIZE 12
#define BGP_MARKER_SIZE 16
#define BGP_UPDATE 2

enum {
	TABLE_DUMP = 12,
	TABLE_DUMP_V2 = 13,
	BGP4MP = 16,
	BGP4MP_ET = 17,
};

/* Subtypes of TABLE_DUMP_V2. */
enum {
	PEER_INDEX_TABLE = 1,
	RIB_IPV4_UNICAST = 2,
	RIB_IPV6_UNICAST = 4,
	RIB_GENERIC = 6,
	RIB_IPV4_UNICAST_ADDPATH = 8,
	RIB_IPV6_UNICAST_ADDPATH = 10,
	RIB_GENERIC_ADDPATH = 12,
};

#define BGP4MP_ENTRY 2

/* The subtypes of BGP4MP that hold a message: as received, then as sent. */
static const struct {
	uint8_t as_size;
	bool add_path;
} message_subtypes[] = {
	[1] = {2, false}, [4] = {4, false}, [8] = {2, true},  [9] = {4, true},
	[6] = {2, false}, [7] = {4, false}, [10] = {2, true}, [11] = {4, true},
};

/* The lists of an UPDATE, in the order in which they take effect. */
enum list {
	WITHDRAWN,
	MP_WITHDRAWN,
	ANNOUNCED,
	MP_ANNOUNCED,
	LISTS,
};

struct oh_mrt {
	struct oh_input *input;
	struct oh_route_totals *totals;
	uint64_t offset; /* of the current record */
	uint64_t time;
	struct oh_addr peer;
	struct oh_bgp_attributes attributes;
	struct oh_record_hop hop;

	/* What is left of a RIB record. */
	unsigned entry_count;
	struct oh_span entries;
	struct oh_prefix prefix;
	bool entries_add_path;

	/* What is left of an UPDATE. */
	enum list list;
	struct oh_bgp_nlri lists[LISTS];

	unsigned peer_count;
	struct oh_addr peers[UINT16_MAX];
};

bool oh_mrt_recognize(struct oh_input *input)
{
	/* The types of RFC 6396: those above, and OSPF's and IS-IS's. */
	static const char types[] = {11, 12, 13, 16, 17, 32, 33, 48, 49};
	char *b;

	if (oh_input_peek(input, HEADER_SIZE, &b, NULL) < 8)
		return false;
	/* Big-endian UTF-16 has the same zeros. */
	if (memcmp(b, "\xfe\xff", 2) == 0 || (!b[0] && b[1] && !b[2] && b[3] && b[1] < 0x7f))
		return false;
	return !b[4] && memchr(types, b[5], sizeof(types)) && !b[6];
}

static int too_short(struct oh_error *error)
{
	return oh_fail(error, EINVAL, "its content overruns its length");
}

static int skip(struct oh_mrt *mrt)
{
	mrt->totals->skipped++;
	return -EAGAIN;
}

static bool is_set(const struct oh_addr *addr)
{
	static const uint8_t zero[sizeof(addr->bytes)];

	return memcmp(addr->bytes, zero, sizeof(zero)) != 0;
}

static void describe_path(struct oh_mrt *mrt, const struct oh_addr *next_hop,
			  struct oh_route_record *record)
{
	record->path_length = mrt->attributes.path_length;
	if (mrt->attributes.has_origin) {
		record->label_kind = OH_LABEL_AS;
		record->label = mrt->attributes.origin;
	}
	mrt->hop.gateway = *next_hop;
	record->hops = &mrt->hop;
	record->hop_count = is_set(next_hop);
}

static int finish_entry(struct oh_mrt *mrt, struct oh_span span, unsigned as_size,
			struct oh_route_record *record, struct oh_error *error)
{
	const struct oh_bgp_attributes *a = &mrt->attributes;
	bool multiprotocol;

	if (oh_bgp_attributes(span, as_size, true, &mrt->attributes, error) < 0)
		return -EINVAL;
	multiprotocol = mrt->prefix.addr.family == OH_IPV6 || !is_set(&a->next_hop);
	describe_path(mrt, multiprotocol ? &a->mp_next_hop : &a->next_hop, record);
	record->prefix = mrt->prefix;
	record->origin = OH_RECORD_DUMP;
	return 1;
}

static int read_table_dump(struct oh_mrt *mrt, unsigned afi, struct oh_span body,
			   struct oh_route_record *record, struct oh_error *error)
{
	int family = oh_bgp_family(afi);
	struct oh_span attributes;

	if (family < 0)
		return skip(mrt);
	oh_span_take(&body, 4); /* view and sequence number */
	mrt->prefix.addr = oh_span_address(&body, family);
	mrt->prefix.length = oh_span_number(&body, 1);
	oh_span_take(&body, 5); /* status and time */
	mrt->peer = oh_span_address(&body, family);
	oh_span_take(&body, 2); /* its AS */
	attributes = oh_span_counted(&body, 2);
	if (body.overrun)
		return too_short(error);
	if (mrt->prefix.length > oh_family_bits(family))
		return oh_fail(error, EINVAL, "its prefix length is %u", mrt->prefix.length);
	return finish_entry(mrt, attributes, 2, record, error);
}

static int read_peers(struct oh_mrt *mrt, struct oh_span body, struct oh_error *error)
{
	unsigned count;

	oh_span_take(&body, 4);	   /* the collector's identifier */
	oh_span_counted(&body, 2); /* the view's name */
	count = oh_span_number(&body, 2);
	for (unsigned i = 0; i < count && !body.overrun; i++) {
		unsigned type = oh_span_number(&body, 1);

		oh_span_take(&body, 4); /* its identifier */
		mrt->peers[i] = oh_span_address(&body, type & 1 ? OH_IPV6 : OH_IPV4);
		oh_span_take(&body, type & 2 ? 4 : 2); /* its AS */
	}
	mrt->peer_count = body.overrun ? 0 : count;
	return body.overrun ? too_short(error) : -EAGAIN;
}

static int start_rib(struct oh_mrt *mrt, unsigned subtype, struct oh_span body,
		     struct oh_error *error)
{
	struct oh_bgp_nlri nlri = {.add_path = subtype == RIB_GENERIC_ADDPATH};
	int family = -1;

	oh_span_take(&body, 4); /* sequence number */
	if (subtype == RIB_IPV4_UNICAST || subtype == RIB_IPV4_UNICAST_ADDPATH)
		family = OH_IPV4;
	if (subtype == RIB_IPV6_UNICAST || subtype == RIB_IPV6_UNICAST_ADDPATH)
		family = OH_IPV6;
	if (subtype == RIB_GENERIC || subtype == RIB_GENERIC_ADDPATH) {
		family = oh_bgp_family(oh_span_number(&body, 2));
		if (oh_span_number(&body, 1) != OH_BGP_SAFI_UNICAST)
			family = -1;
	}
	if (family < 0)
		return skip(mrt);
	nlri.span = body;
	nlri.family = family;
	if (!oh_bgp_nlri_next(&nlri, &mrt->prefix))
		return oh_fail(error, EINVAL, "its prefix is malformed");
	mrt->entry_count = oh_span_number(&nlri.span, 2);
	mrt->entries = nlri.span;
	mrt->entries_add_path =
		subtype == RIB_IPV4_UNICAST_ADDPATH || subtype == RIB_IPV6_UNICAST_ADDPATH;
	if (mrt->entries.overrun)
		return too_short(error);
	return mrt->entry_count ? -EAGAIN : skip(mrt);
}

static int next_entry(struct oh_mrt *mrt, struct oh_route_record *record, struct oh_error *error)
{
	unsigned peer = oh_span_number(&mrt->entries, 2);
	struct oh_span attributes;

	oh_span_take(&mrt->entries, mrt->entries_add_path ? 8 : 4); /* time and path identifier */
	attributes = oh_span_counted(&mrt->entries, 2);
	mrt->entry_count--;
	if (mrt->entries.overrun) {
		mrt->entry_count = 0;
		return too_short(error);
	}
	if (peer >= mrt->peer_count)
		return oh_fail(error, EINVAL, "it names peer %u, but the peer index table has %u",
			       peer, mrt->peer_count);
	mrt->peer = mrt->peers[peer];
	return finish_entry(mrt, attributes, 4, record, error);
}

static int start_update(struct oh_mrt *mrt, unsigned subtype, struct oh_span message,
			struct oh_error *error)
{
	struct oh_span withdrawn = oh_span_counted(&message, 2);
	struct oh_span attributes = oh_span_counted(&message, 2);
	size_t size = 0;

	if (message.overrun)
		return too_short(error);
	if (oh_bgp_attributes(attributes, message_subtypes[subtype].as_size, false,
			      &mrt->attributes, error) < 0)
		return -EINVAL;
	mrt->lists[WITHDRAWN] = (struct oh_bgp_nlri){withdrawn, OH_IPV4};
	mrt->lists[MP_WITHDRAWN] = mrt->attributes.unreach;
	mrt->lists[ANNOUNCED] = (struct oh_bgp_nlri){message, OH_IPV4};
	mrt->lists[MP_ANNOUNCED] = mrt->attributes.reach;
	for (unsigned i = 0; i < LISTS; i++) {
		mrt->lists[i].add_path = message_subtypes[subtype].add_path;
		if (oh_bgp_nlri_check(&mrt->lists[i], error) < 0)
			return -EINVAL;
		size += mrt->lists[i].span.size;
	}
	mrt->list = WITHDRAWN;
	return size ? -EAGAIN : skip(mrt);
}

static int start_message(struct oh_mrt *mrt, unsigned subtype, struct oh_span body,
			 struct oh_error *error)
{
	unsigned length, type;
	int family;

	if (subtype == BGP4MP_ENTRY)
		return oh_fail(error, EINVAL,
			       "it is a BGP4MP_ENTRY, which RFC 6396 deprecates; dump the table as "
			       "TABLE_DUMP_V2 (OpenBGPD: table-v2)");
	if (subtype >= OH_COUNT(message_subtypes) || !message_subtypes[subtype].as_size)
		return skip(mrt);
	oh_span_take(&body,
		     2 * message_subtypes[subtype].as_size + 2); /* both ASes, an interface */
	family = oh_bgp_family(oh_span_number(&body, 2));
	if (family < 0)
		return oh_fail(error, EINVAL, "its peer has no IP address");
	mrt->peer = oh_span_address(&body, family);
	oh_span_address(&body, family); /* the collector's */
	oh_span_take(&body, BGP_MARKER_SIZE);
	length = oh_span_number(&body, 2);
	type = oh_span_number(&body, 1);
	if (body.overrun)
		return too_short(error);
	if (type != BGP_UPDATE)
		return skip(mrt);
	if (length != BGP_MARKER_SIZE + 3 + body.size)
		return oh_fail(error, EINVAL, "its length and its BGP message's disagree");
	return start_update(mrt, subtype, body, error);
}

static int next_update(struct oh_mrt *mrt, struct oh_route_record *record)
{
	while (mrt->lists[mrt->list].span.size == 0)
		if (++mrt->list == LISTS)
			return -EAGAIN;
	oh_bgp_nlri_next(&mrt->lists[mrt->list], &record->prefix);
	record->origin = OH_RECORD_STREAM;
	if (mrt->list == ANNOUNCED)
		describe_path(mrt, &mrt->attributes.next_hop, record);
	else if (mrt->list == MP_ANNOUNCED)
		describe_path(mrt, &mrt->attributes.mp_next_hop, record);
	else
		record->type = OH_RECORD_WITHDRAW;
	return 1;
}

/* Takes the next record, with its header, from the input. Returns 1, 0 at the end, or an error. */
static int take_record(struct oh_mrt *mrt, struct oh_span *span, struct oh_error *error)
{
	static const char zeros[HEADER_SIZE];
	size_t size = HEADER_SIZE;
	char *bytes;
	ssize_t have = oh_input_peek(mrt->input, size, &bytes, error);

	mrt->offset = oh_input_offset(mrt->input);
	if (have >= HEADER_SIZE) {
		size += oh_span_number(&(struct oh_span){(uint8_t *)bytes + 8, 4}, 4);
		if (size > OH_INPUT_PEEK_MAX || memcmp(bytes, zeros, HEADER_SIZE) == 0)
			return oh_fail(error, EIO, "the file is damaged: this is no MRT header");
		have = oh_input_peek(mrt->input, size, &bytes, error);
	}
	if (have <= 0)
		return have;
	if ((size_t)have < size)
		return oh_fail(error, EIO, "the file is cut off, as by a broken download");
	oh_input_skip(mrt->input, size);
	*span = (struct oh_span){(uint8_t *)bytes, size};
	return 1;
}

static int start_record(struct oh_mrt *mrt, struct oh_route_record *record, struct oh_error *error)
{
	struct oh_span span = {0};
	unsigned type, subtype;
	int rc = take_record(mrt, &span, error);

	if (rc <= 0)
		return rc;
	mrt->time = oh_span_number(&span, 4) * UINT64_C(1000000);
	type = oh_span_number(&span, 2);
	subtype = oh_span_number(&span, 2);
	oh_span_take(&span, 4); /* the length */
	if (type == BGP4MP_ET)
		mrt->time += oh_span_number(&span, 4);
	if (type == BGP4MP || type == BGP4MP_ET)
		return start_message(mrt, subtype, span, error);
	if (type == TABLE_DUMP)
		return read_table_dump(mrt, subtype, span, record, error);
	if (type != TABLE_DUMP_V2)
		return skip(mrt);
	if (subtype == PEER_INDEX_TABLE)
		return read_peers(mrt, span, error);
	return start_rib(mrt, subtype, span, error);
}

void oh_mrt_locate(const struct oh_mrt *mrt, struct oh_error *error)
{
	oh_error_prefix(error, "%s: MRT record at offset %" PRIu64, oh_input_name(mrt->input),
			mrt->offset);
}

int oh_mrt_next(struct oh_mrt *mrt, struct oh_route_record *record, struct oh_error *error)
{
	int rc;

	if (mrt->entry_count)
		rc = next_entry(mrt, record, error);
	else if (mrt->list < LISTS)
		rc = next_update(mrt, record);
	else
		rc = start_record(mrt, record, error);
	if (rc > 0) {
		/*
		 * In BGP the bits past a prefix are padding (RFC 4271, 4.3), and no one's mistake.
		 */
		oh_prefix_mask(&record->prefix);
		record->peer = mrt->peer;
		record->time = mrt->time;
	} else if (rc < 0 && rc != -EAGAIN) {
		oh_mrt_locate(mrt, error);
	}
	return rc;
}

struct oh_mrt *oh_mrt_create(struct oh_input *input, struct oh_route_totals *totals)
{
	struct oh_mrt *mrt = oh_alloc(sizeof(*mrt));

	if (!mrt)
		return NULL;
	mrt->input = input;
	mrt->totals = totals;
	mrt->list = LISTS;
	mrt->hop = (struct oh_record_hop){.has_gateway = true, .weight = 1};
	return mrt;
}
