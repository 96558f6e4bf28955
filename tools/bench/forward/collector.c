/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/forward/collector.h"

#include <math.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "lib/base/mem.h"

#define RATE 1000
#define DEVIATIONS 6
#define PATIENCE 8 /* turns without a sample: the exporter may hold them back for a while */

enum {
	FLOW_SAMPLE = 1,
	EXPANDED_FLOW_SAMPLE = 3,
	RAW_HEADER = 1
};

struct collector {
	int fd;
	uint16_t port;
	unsigned silent_turns;
};

/* What is left of some XDR. Past its end, all is zero. */
struct xdr {
	const uint8_t *at;
	size_t size;
};

static struct xdr take(struct xdr *from, size_t size)
{
	struct xdr part = {from->at, OH_MIN(size, from->size)};

	from->at += part.size;
	from->size -= part.size;
	return part;
}

static uint32_t take_word(struct xdr *from)
{
	struct xdr part = take(from, sizeof(uint32_t));
	uint32_t word = 0;

	memcpy(&word, part.at, part.size);
	return be32toh(word);
}

int collector_open(struct collector **collector, struct oh_error *error)
{
	struct sockaddr_in address = {AF_INET, 0, {htobe32(INADDR_LOOPBACK)}};
	socklen_t size = sizeof(address);
	int fd;

	*collector = oh_alloc(sizeof(**collector));
	if (!*collector)
		return oh_fail_memory(error);
	fd = (*collector)->fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0 || bind(fd, (struct sockaddr *)&address, size) < 0 ||
	    getsockname(fd, (struct sockaddr *)&address, &size) < 0)
		return oh_fail(error, EIO, "cannot listen on loopback: %s", strerror(errno));
	(*collector)->port = be16toh(address.sin_port);
	return 0;
}

void collector_close(struct collector *collector)
{
	if (collector && collector->fd >= 0)
		close(collector->fd);
	free(collector);
}

void collector_configure(FILE *file, const struct collector *collector)
{
	fprintf(file, "sflow enable collector 127.0.0.1 port %u rate %u\n", collector->port, RATE);
}

static bool was_fed(const struct program *program, const struct lab *lab, struct xdr header)
{
	const struct feed_blank *blank = &program->feed->blanks[OH_IPV4];
	uint8_t fed[FEED_FRAME_MAX];

	take(&header, 3 * sizeof(uint32_t)); /* protocol, frame length, bytes stripped */
	header = take(&header, take_word(&header));
	if (header.size != blank->size)
		return false;
	feed_write(lab->trace, blank, OH_IPV4, feed_position(header.at + blank->mark), fed);
	return memcmp(fed, header.at, header.size) == 0;
}

static bool is_right(const struct program *program, const struct lab *lab, struct xdr sample,
		     bool expanded)
{
	size_t width = (1 + expanded) * sizeof(uint32_t); /* of a source or an interface */
	double taken = take_word(&sample), due;
	bool right;

	take(&sample, width);
	right = take_word(&sample) == RATE;
	due = (double)take_word(&sample) / RATE; /* the pool does not wrap in so short a run */
	taken += take_word(&sample);		 /* those that were lost */
	right &= fabs(taken - due) <= DEVIATIONS * (sqrt(due) + DEVIATIONS);
	take(&sample, 2 * width + sizeof(uint32_t));
	while (right && sample.size) {
		uint32_t format = take_word(&sample);
		struct xdr record = take(&sample, take_word(&sample));

		if (format == RAW_HEADER)
			return was_fed(program, lab, record);
	}
	return false;
}

void collector_check(struct collector *collector, const struct program *program,
		     const struct lab *lab, struct turn *turn)
{
	uint8_t bytes[UINT16_MAX];
	ssize_t size;

	collector->silent_turns++;
	while ((size = recv(collector->fd, bytes, sizeof(bytes), 0)) > 0) {
		struct xdr datagram = {bytes, size};

		turn->wrong += take_word(&datagram) != 5;
		take(&datagram, take_word(&datagram) == 1 ? 4 : 16); /* the agent */
		take(&datagram, 4 * sizeof(uint32_t));
		while (datagram.size) {
			uint32_t format = take_word(&datagram);
			struct xdr sample = take(&datagram, take_word(&datagram));

			if (format != FLOW_SAMPLE && format != EXPANDED_FLOW_SAMPLE)
				continue;
			turn->wrong += !is_right(program, lab, sample, format != FLOW_SAMPLE);
			turn->checked++;
			collector->silent_turns = 0;
		}
	}
	turn->wrong += collector->silent_turns >= PATIENCE;
}
