/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/cli/pcapng.h"

#include <string.h>

#define BYTE_ORDER_MAGIC 0x1a2b3c4d
#define LINKTYPE_ETHERNET 1

enum block_type {
	SECTION_HEADER = 0x0a0d0d0a,
	INTERFACE_DESCRIPTION = 1,
	ENHANCED_PACKET = 6,
};

enum option_code {
	OPT_END = 0,
	OPT_COMMENT = 1,
	IF_NAME = 2,
	EPB_FLAGS = 2,
	SHB_USERAPPL = 4,
	IF_TSRESOL = 9,
};

/* The body of the block being written, in host byte order. */
static struct {
	uint8_t bytes[1 << 17];
	size_t size;
} body;

/* Every field is padded to 32 bits. */
static void put(const void *data, size_t size)
{
	memcpy(&body.bytes[body.size], data, size);
	for (body.size += size; body.size % 4;)
		body.bytes[body.size++] = 0;
}

static void put32(uint32_t value)
{
	put(&value, sizeof(value));
}

static void put16_twice(uint16_t first, uint16_t second)
{
	put((uint16_t[]){first, second}, 2 * sizeof(uint16_t));
}

static void put_option(enum option_code code, const void *value, uint16_t size)
{
	put16_twice(code, size);
	put(value, size);
}

static void write_block(struct pcapng *pcapng, enum block_type type)
{
	uint32_t header[2] = {type};

	put16_twice(OPT_END, 0);
	header[1] = sizeof(header) + body.size + sizeof(uint32_t);
	put32(header[1]);
	fwrite(header, sizeof(header), 1, pcapng->file);
	fwrite(body.bytes, body.size, 1, pcapng->file);
	body.size = 0;
}

void pcapng_start(struct pcapng *pcapng, FILE *file, uint32_t snaplen)
{
	static const char program[] = "onehop " ONEHOP_VERSION;

	*pcapng = (struct pcapng){.file = file, .snaplen = snaplen};
	put32(BYTE_ORDER_MAGIC);
	put16_twice(1, 0);		      /* the version */
	put(&(int64_t){-1}, sizeof(int64_t)); /* the section's length is unknown */
	put_option(SHB_USERAPPL, program, strlen(program));
	write_block(pcapng, SECTION_HEADER);
}

/* Describes an interface when it first appears. Past the limit, the last one stands for all. */
static uint32_t interface_id(struct pcapng *pcapng, const char *name)
{
	const uint8_t nanoseconds = 9;
	uint32_t id;

	for (id = 0; id < pcapng->interface_count; id++)
		if (strcmp(pcapng->interfaces[id], name) == 0 || id == PCAPNG_INTERFACES_MAX - 1)
			return id;
	snprintf(pcapng->interfaces[pcapng->interface_count++], sizeof(*pcapng->interfaces), "%s",
		 name);
	put16_twice(LINKTYPE_ETHERNET, 0);
	put32(pcapng->snaplen);
	put_option(IF_NAME, name, strlen(pcapng->interfaces[id]));
	put_option(IF_TSRESOL, &nanoseconds, sizeof(nanoseconds));
	write_block(pcapng, INTERFACE_DESCRIPTION);
	return id;
}

void pcapng_write(struct pcapng *pcapng, const struct pcapng_packet *packet)
{
	put32(interface_id(pcapng, packet->interface));
	put32(packet->time >> 32);
	put32(packet->time);
	put32(packet->captured);
	put32(packet->length);
	put(packet->data, packet->captured);
	put_option(EPB_FLAGS, &(uint32_t){packet->direction}, sizeof(uint32_t));
	if (packet->comment)
		put_option(OPT_COMMENT, packet->comment, strnlen(packet->comment, UINT8_MAX));
	write_block(pcapng, ENHANCED_PACKET);
}

void pcapng_end(struct pcapng *pcapng)
{
	/* libpcap refuses a file with no interface. */
	if (!pcapng->interface_count)
		interface_id(pcapng, "onehop");
}
