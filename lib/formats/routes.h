/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Reads routes from a file, one at a time and in bounded memory. The format is found from the
 * content; docs/files.md has them all.
 */
#pragma once

#include "lib/base/addr.h"
#include "lib/formats/input.h"
#include "lib/formats/report.h"

#define OH_RECORD_HOPS_MAX 256

enum oh_record_type {
	OH_RECORD_UNICAST,
	OH_RECORD_BLACKHOLE,
	OH_RECORD_UNREACHABLE,
	OH_RECORD_PROHIBIT,
	OH_RECORD_WITHDRAW,
};

enum oh_record_origin {
	OH_RECORD_PLAIN,
	OH_RECORD_DUMP,	  /* one of a BGP table's paths to the prefix */
	OH_RECORD_STREAM, /* from a BGP message */
};

/* What stands in the place of a next hop. */
enum oh_record_label {
	OH_LABEL_NONE,
	OH_LABEL_AS,   /* the origin */
	OH_LABEL_PORT, /* l3fwd's output port */
};

/* It has no padding, and unused bytes are zero. */
struct oh_record_hop {
	struct oh_addr gateway;
	bool has_gateway;
	uint16_t weight; /* at least 1 */
	char dev[16];	 /* may be empty */
};

struct oh_route_record {
	struct oh_prefix prefix; /* without host bits */
	uint8_t type;		 /* enum oh_record_type */
	uint8_t origin;		 /* enum oh_record_origin */
	uint8_t label_kind;	 /* enum oh_record_label */
	bool joins; /* it adds paths to an earlier record of its prefix and metric, if there is one
		     */
	uint32_t label;
	uint32_t metric;
	unsigned hop_count;		  /* 0 where the file names no next hop */
	const struct oh_record_hop *hops; /* valid until the next call on the reader */

	/* For dumps and streams. */
	struct oh_addr peer;
	uint16_t path_length; /* an AS set counts as one (RFC 4271, 9.1.2.2) */
	uint64_t time;	      /* microseconds since 1970 */
};

/* What else a file may say of a route. Only the library allocates it. */
struct oh_route_extras {
	uint16_t mtu;	/* 0 if it has none */
	bool recursive; /* of the gateways that have no device */
};

struct oh_route_totals {
	const char *format; /* such as "text", "csv", "bgpdump" or "mrt" */
	uint64_t records;   /* returned so far */
	uint64_t masked;    /* of those, how many had host bits set */
	uint64_t skipped;   /* all else that was left out, such as routes of other tables */
	uint64_t titles;    /* lines before the first route that were taken for a title */
};

struct oh_route_reader;

int oh_route_reader_open(const char *path, struct oh_route_reader **reader, struct oh_error *error);
/* Takes `input` over, even if it fails. */
int oh_route_reader_create(struct oh_input *input, struct oh_route_reader **result,
			   struct oh_error *error);
/* Optional, before the first read. */
void oh_route_reader_configure(struct oh_route_reader *reader,
			       const struct oh_read_options *options);
void oh_route_reader_close(struct oh_route_reader *reader);

/*
 * Does a bounded amount of work, so that callers can work in slices of time. Returns:
 *
 *   1        a record
 *   0        the end
 *   -EAGAIN  much was skipped and nothing found: call again
 *   -EINVAL  a line or MRT record is bad; the next call goes on after it
 *   -EIO     the input is cut off or damaged here
 *
 * or another negative errno. All but -EAGAIN and -EINVAL are final. Messages name the file and the
 * line or offset.
 */
int oh_route_reader_next(struct oh_route_reader *reader, struct oh_route_record *record,
			 struct oh_error *error);

/* Those of the last record, until the next call. */
const struct oh_route_extras *oh_route_reader_extras(const struct oh_route_reader *reader);
/* Puts the place of the last record before the message. */
void oh_route_reader_locate(const struct oh_route_reader *reader, struct oh_error *error);
struct oh_progress oh_route_reader_progress(const struct oh_route_reader *reader);
const struct oh_route_totals *oh_route_reader_totals(const struct oh_route_reader *reader);
/* Valid until the next read. */
const struct oh_read_report *oh_route_reader_report(const struct oh_route_reader *reader);

/* Reads a whole file. A visitor stops it by returning a negative errno, which is then returned. */
typedef int oh_route_visitor(void *context, const struct oh_route_record *record);
int oh_route_file_read(const char *path, oh_route_visitor *visit, void *context,
		       struct oh_error *error);
