/* SPDX-License-Identifier: BSD-3-Clause */
/* The formats of text files, and what some of them share. Private to lib/formats. */
#pragma once

#include "lib/formats/scan.h"

extern const struct oh_format oh_format_plain; /* whatever no other claims */

extern const struct oh_format oh_format_acl, oh_format_apache, oh_format_bgpdump, oh_format_bird,
	oh_format_frr_config, oh_format_frr_show, oh_format_geo, oh_format_ipset,
	oh_format_iptables, oh_format_iptables_list, oh_format_nft, oh_format_nginx,
	oh_format_prefix_list, oh_format_registry, oh_format_routeros, oh_format_tor;

extern const struct oh_format oh_format_json; /* whatever the next two do not claim */
extern const struct oh_format oh_format_nft_json, oh_format_route_json;

/* These read the beginning of a file through `scan`, and use it up. */
const struct oh_format *oh_recognize(struct oh_scan *scan);
const struct oh_format *oh_recognize_json(struct oh_scan *scan);

/* table.c: rows under a header. */

#define OH_FIRST_NAMES                                                                       \
	"first start from firstip startip ipstart ipfrom rangestart startaddress fromip "    \
	"firstaddress startaddr beginip begin iprangestart startipaddress startipnum ipmin " \
	"minip low lowip"
#define OH_LAST_NAMES                                                                       \
	"last end to lastip endip ipend ipto rangeend endaddress toip lastaddress endaddr " \
	"stopip stop iprangeend endipaddress endipnum ipmax maxip high highip broadcast"
#define OH_HOST_NAMES "ip ipaddress ipaddr address addr srcip sourceip dstip"
#define OH_NETWORK_NAMES \
	"cidr prefix ipprefix ipv4prefix ipv6prefix network netblock subnet range iprange"
#define OH_LENGTH_NAMES                                                                       \
	"prefixlength prefixlen masklen netmask genmask subnetmask mask masklength maskbits " \
	"cidrlength cidrlen cidrmask networkmask pfxlen plen prefixsize"
#define OH_VAGUE_LENGTH_NAMES "length len bits"
#define OH_WILDCARD_NAMES "wildcard wildcardmask wildcardbits hostmask inversemask"
#define OH_SIZE_NAMES "numaddresses addresscount numberofaddresses numips ipcount"
#define OH_GATEWAY_NAMES                                                                 \
	"gateway nexthop via gw nh nexthopip nexthopaddress nexthopipaddress gatewayip " \
	"gatewayaddress router"
#define OH_DISTANCE_NAMES "distance admindistance administrativedistance ad preference priority"

extern const char *const oh_list_headings[], *const oh_route_headings[];

/* What a header's columns turned out to hold. The state of the plain format starts with it. */
struct oh_table_state {
	uint64_t header_line; /* that these were found for */
	int entry, last, length, size;
	int flags; /* of `route -n` */
	bool entry_is_host, entry_is_first, has_action;
	bool names_hop[OH_ROW_HEADINGS_MAX +
		       1];		    /* besides the gateway's; the last is for all past it */
	uint8_t roles[OH_ROW_HEADINGS_MAX]; /* enum oh_role */
};

/* Whether the row is to be read by its header. */
int oh_table_applies(struct oh_scan *scan, struct oh_error *error);
int oh_table_row(struct oh_scan *scan, struct oh_error *error);

/* plain_routes.c and iproute.c: a row of loose words as a route. */

int oh_plain_route(struct oh_scan *scan, struct oh_error *error);
/* These two return 1 for a route that is none of ours. The first reads "ip route add blackhole". */
int oh_iproute_opening(struct oh_scan *scan, unsigned *at, struct oh_error *error);
/* What follows the prefix, and any "nexthop" lines below. `family` is what the wording shows. */
int oh_iproute_options(struct oh_scan *scan, unsigned at, int *family, struct oh_error *error);
bool oh_is_bgpdump(const char *first_word);
/* frr.c: "ip route PREFIX GATEWAY [DISTANCE]", and the like. */
bool oh_is_static_route(char *const *words, unsigned count);
int oh_static_route(struct oh_scan *scan, char *const *words, unsigned count,
		    struct oh_error *error);

/* route.c: the parts of `scan->route`. */

void oh_route_begin(struct oh_scan *scan);
/* Gives the route one more next hop. */
int oh_route_add_hop(struct oh_scan *scan, struct oh_record_hop **hop, struct oh_error *error);
/* ADDRESS or ADDRESS%DEVICE. The unspecified address means no gateway, as `route -n` has it. */
int oh_route_gateway(const char *word, struct oh_record_hop *hop, struct oh_error *error);
int oh_route_device(const char *word, struct oh_record_hop *hop, struct oh_error *error);
int oh_route_weight(const char *word, struct oh_record_hop *hop, struct oh_error *error);
int oh_route_metric(struct oh_scan *scan, const char *word, struct oh_error *error);
int oh_route_mtu(struct oh_scan *scan, const char *word, struct oh_error *error);
/* After any metric. Routes of one distance join, and the lowest is preferred. */
int oh_route_distance(struct oh_scan *scan, const char *word, bool has_metric,
		      struct oh_error *error);
/* Sets the type if `word` is "blackhole", "drop" or the like. */
bool oh_route_type(struct oh_scan *scan, const char *word);
/* The same for a word that is called an action, and so must be understood. */
int oh_route_action(struct oh_scan *scan, const char *word, struct oh_error *error);
bool oh_route_is_foreign_type(const char *word);
bool oh_route_is_main_table(const char *word);
/* Drops the next hops that say nothing, and all those of a route that forwards nothing. */
int oh_route_tidy(struct oh_scan *scan, struct oh_error *error);
/* Emits the default route of `family`; or if that is -1, of the one that the next hop suggests. */
int oh_route_emit_default(struct oh_scan *scan, int family, struct oh_error *error);
/* Emits a route of a routing table. As an address list, a table means its prefixes alone. */
int oh_route_emit(struct oh_scan *scan, const struct oh_network *network, struct oh_error *error);

/* rule.c: a firewall's rule, whose addresses are queued while it is read. Starts zeroed. */

struct oh_rule {
	enum oh_verdict verdict;
	bool has_source, has_destination;
	bool negated, conditional, has_interface;
	bool is_map;		/* each address has a verdict of its own */
	size_t from;		/* where its addresses start in the queue */
	char set[OH_NAME_SIZE]; /* that it matches against, if any */
};

/* Queues an address that the rule matches. "Any" is none. */
int oh_rule_match(struct oh_scan *scan, struct oh_rule *rule, const struct oh_network *network,
		  bool is_destination, enum oh_verdict verdict, struct oh_error *error);
/* For a rule that jumps to a chain of the user's. */
int oh_rule_jump(struct oh_scan *scan, struct oh_rule *rule, const char *chain,
		 struct oh_error *error);
/* Gives the queued addresses the rule's verdict, or leaves them out. */
int oh_rule_end(struct oh_scan *scan, const struct oh_rule *rule, struct oh_error *error);
/* Emits a member of the present list, with the verdict that the rules give that set. */
int oh_rule_emit_member(struct oh_scan *scan, const struct oh_network *network,
			enum oh_verdict verdict, struct oh_error *error);
