/* SPDX-License-Identifier: BSD-3-Clause */
/* What list.c asks of text and of JSON. Private to lib/formats. */
#pragma once

#include "lib/formats/list.h"

/* What headers and JSON keys call an entry, and the ends of a range. */
#define OH_LIST_FIRST_NAMES \
	"first start from firstip startip ipstart ipfrom rangestart startaddress"
#define OH_LIST_LAST_NAMES "last end to lastip endip ipend ipto rangeend endaddress"
#define OH_LIST_ENTRY_NAMES                                                                    \
	"cidr prefix ipprefix ipv4prefix ipv6prefix network netblock subnet range iprange ip " \
	"ipaddress ipaddr address addr srcip sourceip dstip " OH_LIST_FIRST_NAMES

struct oh_list_entry {
	struct oh_addr first, last;
	bool masked;
};

struct oh_list_format {
	/* The format's state; NULL when out of memory. It is released with free(). */
	void *(*create)(struct oh_input *input, struct oh_list_totals *totals);
	/* 1, 0, an error, or -EAGAIN for each thing that it passes over. */
	int (*next)(void *state, struct oh_list_entry *entry, struct oh_error *error);
	void (*locate)(const void *state, struct oh_error *error);
};

extern const struct oh_list_format oh_list_text;
extern const struct oh_list_format oh_list_json;

/* An address, with or without a port; a prefix; or FIRST-LAST. */
int oh_list_entry_parse(const char *text, struct oh_list_entry *entry, struct oh_error *error);
/* Makes the entry reach from its first address to `last`. */
int oh_list_entry_extend(struct oh_list_entry *entry, const char *last, struct oh_error *error);
/* Makes an entry of one address a prefix, by a length or a netmask. */
int oh_list_entry_widen(struct oh_list_entry *entry, const char *length, struct oh_error *error);
