/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/sflow/datagram.h"

#include "app/features/sflow/stage.h"

#define VERSION 5
#define FCS_SIZE 4
#define NOT_COUNTED UINT32_MAX
#define DISCARDED (UINT32_C(1) << 30)

/* A flow sample: its own 10 words, the header's record with 6, and the router's with 9 at most. */
#define SAMPLE_MAX (25 * 4 + SAMPLE_HEADER_MAX)

enum {
	ADDRESS_IPV4 = 1,
	ADDRESS_IPV6 = 2,
	SAMPLE_FLOW = 1,
	SAMPLE_COUNTERS = 2,
	RECORD_HEADER = 1,
	RECORD_ROUTER = 1002,
	RECORD_INTERFACE = 1,
	HEADER_ETHERNET = 1,
	FULL_DUPLEX = 1,
};

/* Those below 256 are the codes of ICMP's Destination Unreachable. */
enum discard {
	DISCARD_NET_UNREACHABLE = 0,
	DISCARD_HOST_UNREACHABLE = 1,
	DISCARD_PORT_UNREACHABLE = 3,
	DISCARD_PROHIBITED = 13,
	DISCARD_UNKNOWN = 256,
	DISCARD_TTL_EXCEEDED = 257,
	DISCARD_ACL = 258,
	DISCARD_NO_BUFFER = 259,
	DISCARD_RATE_LIMIT = 261,
	DISCARD_TOO_BIG = 262,
	DISCARD_BLACKHOLE = 269, /* added later, with the drop notifications */
};

static enum discard discard_of(enum drop_reason reason)
{
	switch (reason) {
	case DROP_NO_ROUTE:
	case DROP_FOREIGN_INTERFACE:
	case DROP_VRF_LOOP:
		return DISCARD_NET_UNREACHABLE;
	case DROP_UNREACHABLE:
	case DROP_NO_NEIGHBOR:
		return DISCARD_HOST_UNREACHABLE;
	case DROP_NO_HOST:
		return DISCARD_PORT_UNREACHABLE;
	case DROP_PROHIBIT:
		return DISCARD_PROHIBITED;
	case DROP_TTL_EXPIRED:
	case DROP_BAD_TTL:
		return DISCARD_TTL_EXCEEDED;
	case DROP_ACL:
	case DROP_BLOCKLIST:
	case DROP_FLOW_RULE:
	case DROP_URPF:
		return DISCARD_ACL;
	case DROP_TX_FULL:
	case DROP_NO_BUFFER:
	case DROP_EXCEPTION_FULL:
		return DISCARD_NO_BUFFER;
	case DROP_POLICED:
	case DROP_PUNT_POLICED:
		return DISCARD_RATE_LIMIT;
	case DROP_TOO_BIG:
		return DISCARD_TOO_BIG;
	case DROP_BLACKHOLE:
		return DISCARD_BLACKHOLE;
	default:
		return DISCARD_UNKNOWN;
	}
}

uint32_t output_of_drop(enum drop_reason reason)
{
	return DISCARDED | discard_of(reason);
}

static void set_word(struct datagram *datagram, uint32_t at, uint32_t word)
{
	word = htobe32(word);
	memcpy(datagram->bytes + at, &word, sizeof(word));
}

static void put(struct datagram *datagram, uint32_t word)
{
	set_word(datagram, datagram->size, word);
	datagram->size += sizeof(word);
}

static void put64(struct datagram *datagram, uint64_t number)
{
	put(datagram, number >> 32);
	put(datagram, number);
}

/* XDR pads with zeros to whole words. */
static void put_bytes(struct datagram *datagram, const uint8_t *bytes, size_t size)
{
	memcpy(datagram->bytes + datagram->size, bytes, size);
	for (datagram->size += size; datagram->size % 4;)
		datagram->bytes[datagram->size++] = 0;
}

static void put_address(struct datagram *datagram, const struct oh_addr *address)
{
	put(datagram, address->family == OH_IPV4 ? ADDRESS_IPV4 : ADDRESS_IPV6);
	put_bytes(datagram, address->bytes, oh_family_bits(address->family) / 8);
}

/* A sample or a record has its format and its size first. Returns where its content starts. */
static uint32_t begin(struct datagram *datagram, uint32_t format)
{
	put(datagram, format);
	put(datagram, 0);
	return datagram->size;
}

static void end(struct datagram *datagram, uint32_t start)
{
	set_word(datagram, start - 4, datagram->size - start);
}

static uint32_t begin_sample(struct datagram *datagram, uint32_t format, uint32_t sequence,
			     uint32_t ifindex)
{
	uint32_t start = begin(datagram, format);

	set_word(datagram, datagram->count_at, ++datagram->samples);
	put(datagram, sequence);
	put(datagram, ifindex); /* a source of type 0 */
	return start;
}

void datagram_start(struct datagram *datagram, const struct oh_addr *agent, uint32_t sequence,
		    uint32_t uptime_ms)
{
	datagram->size = datagram->samples = 0;
	put(datagram, VERSION);
	put_address(datagram, agent);
	put(datagram, 0); /* the sub-agent */
	put(datagram, sequence);
	put(datagram, uptime_ms);
	datagram->count_at = datagram->size;
	put(datagram, 0);
}

uint32_t datagram_samples_in(const uint8_t *start, size_t size)
{
	size_t count_at;

	if (size < 8 || load_be32(start) != VERSION)
		return 0;
	count_at = 5 * 4 + (load_be32(start + 4) == ADDRESS_IPV4 ? 4 : 16);
	return size < count_at + 4 ? 0 : load_be32(start + count_at);
}

bool datagram_has_room(const struct datagram *datagram)
{
	return datagram->size + SAMPLE_MAX <= DATAGRAM_MAX;
}

void datagram_add_flow(struct datagram *datagram, const struct flow_sample *sample)
{
	uint32_t start = begin_sample(datagram, SAMPLE_FLOW, sample->sequence, sample->input),
		 record;

	put(datagram, sample->rate);
	put(datagram, sample->pool);
	put(datagram, sample->lost);
	put(datagram, sample->input);
	put(datagram, sample->output);
	put(datagram, 1 + sample->is_ip); /* records */

	record = begin(datagram, RECORD_HEADER);
	put(datagram, HEADER_ETHERNET);
	put(datagram, sample->frame_size + FCS_SIZE);
	put(datagram, sample->stripped + FCS_SIZE);
	put(datagram, sample->header_size);
	put_bytes(datagram, sample->header, sample->header_size);
	end(datagram, record);

	if (sample->is_ip) {
		record = begin(datagram, RECORD_ROUTER);
		put_address(datagram, &sample->next_hop);
		put(datagram, sample->source_length);
		put(datagram, sample->destination_length);
		end(datagram, record);
	}
	end(datagram, start);
}

void datagram_add_counters(struct datagram *datagram, uint32_t sequence,
			   const struct if_entry *entry)
{
	uint32_t start = begin_sample(datagram, SAMPLE_COUNTERS, sequence, entry->ifindex), record;

	put(datagram, 1); /* records */
	record = begin(datagram, RECORD_INTERFACE);
	put(datagram, entry->ifindex);
	put(datagram, entry->type);
	put64(datagram, entry->mbps * UINT64_C(1000000));
	put(datagram, FULL_DUPLEX);
	put(datagram, entry->admin_up | entry->up << 1);

	put64(datagram, entry->rx_bytes);
	put(datagram, entry->rx_packets);
	put(datagram, NOT_COUNTED); /* multicast */
	put(datagram, NOT_COUNTED); /* broadcast */
	put(datagram, entry->rx_discards);
	put(datagram, entry->rx_errors);
	put(datagram, NOT_COUNTED); /* unknown protocols */

	put64(datagram, entry->tx_bytes);
	put(datagram, entry->tx_packets);
	put(datagram, NOT_COUNTED); /* multicast */
	put(datagram, NOT_COUNTED); /* broadcast */
	put(datagram, NOT_COUNTED); /* discards */
	put(datagram, entry->tx_errors);

	put(datagram, entry->promisc);
	end(datagram, record);
	end(datagram, start);
}
