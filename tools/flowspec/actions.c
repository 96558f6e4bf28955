/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/flowspec/actions.h"

#include <stdio.h>

#include "tools/flowspec/scan.h"

#define RATE_MAX 1e15
#define ACTION_GO_ON 0x01
#define REDIRECT_COPY 0x01
#define IPV6_COMMUNITY_TEXT 60 /* 20 bytes, each with a blank */

/* The types of extended communities. */
enum {
	RATE_BYTES = 0x8006,	 /* RFC 8955 7.1 */
	RATE_PACKETS = 0x800c,	 /* 7.2 */
	TRAFFIC_ACTION = 0x8007, /* 7.3 */
	REDIRECT_AS2 = 0x8008,	 /* 7.4 */
	REDIRECT_IPV4 = 0x8108,
	REDIRECT_AS4 = 0x8208,
	MARKING = 0x8009,	/* 7.5 */
	SERVICE_CHAIN = 0x800d, /* RFC 9015 */
	TO_GATEWAY = 0x010c,	/* the drafts of "redirect to IP" */
	TO_NEXT_HOP = 0x0800,
};

struct reading {
	struct rule *rule;
	const struct redirects *redirects;
	struct oh_error problem;
};

static struct oh_text route_target_text(bool dotted, uint32_t authority, uint32_t number)
{
	struct oh_addr addr = oh_addr_from_ipv4(authority);
	struct oh_text text;

	if (dotted)
		snprintf(text.s, sizeof(text.s), "%s:%u", oh_addr_text(&addr).s, number);
	else
		snprintf(text.s, sizeof(text.s), "%u:%u", authority, number);
	return text;
}

static bool scan_route_target(const char **at, struct oh_text *text)
{
	size_t length = strcspn(*at, ":");
	bool dotted = memchr(*at, '.', length);
	uint32_t authority = 0, number;

	for (unsigned part = 0; part < (dotted ? 4 : 1); part++) {
		if ((part && !scan_word(at, ".")) || !scan_number(at, &number) ||
		    (dotted && number > UINT8_MAX))
			return false;
		authority = authority << 8 | number;
	}
	if (!scan_word(at, ":") || !scan_number(at, &number))
		return false;
	*text = route_target_text(dotted, authority, number);
	return true;
}

int redirects_add(struct redirects *redirects, const char *text, struct oh_error *error)
{
	struct redirect *redirect = &redirects->at[redirects->count];
	const char *at = text;
	struct oh_addr gateway;
	bool is_gateway;

	if (redirects->count == REDIRECTS_MAX)
		return oh_fail(error, E2BIG, "at most %d route targets", REDIRECTS_MAX);
	if (!scan_route_target(&at, &redirect->route_target) || !scan_word(&at, "="))
		return oh_fail(error, EINVAL, "\"%s\" is not like 64500:666=VRF", text);
	is_gateway = oh_addr_parse(at, &gateway, NULL) == 0;
	if (!is_gateway && !is_name(at))
		return oh_fail(error, EINVAL, "\"%s\" is neither a VRF nor a gateway", at);
	snprintf(redirect->target, sizeof(redirect->target), "%s %s", is_gateway ? "via" : "vrf",
		 at);
	redirects->count++;
	return 0;
}

/* A negative rate counts as zero. The lowest of several holds. */
static void take_rate(struct reading *reading, bool per_packet, uint32_t bits)
{
	struct actions *actions = &reading->rule->actions;
	double rate;
	float given;

	memcpy(&given, &bits, sizeof(given));
	rate = per_packet ? given : 8.0 * given;
	if (rate <= 0) {
		actions->discard = true;
	} else if (!(rate < RATE_MAX)) {
		oh_error_set(&reading->problem, "its rate is %g", given);
	} else if (actions->rate && actions->per_packet != per_packet) {
		oh_error_set(&reading->problem, "it has a rate in bytes and one in packets");
	} else {
		uint64_t whole = (uint64_t)rate + (rate > (double)(uint64_t)rate);

		actions->rate = OH_MIN(actions->rate ?: UINT64_MAX, whole);
		actions->per_packet = per_packet;
	}
}

static void take_target(struct reading *reading, const char *target)
{
	struct rule *rule = reading->rule;

	if (*rule->actions.target && strcmp(rule->actions.target, target) != 0)
		oh_error_set(&reading->problem, "it redirects to two places");
	snprintf(rule->actions.target, sizeof(rule->actions.target), "%s", target);
}

/* A route target may have a gateway of each family. */
static void take_redirect(struct reading *reading, struct oh_text route_target)
{
	bool ipv6 = reading->rule->family == OH_IPV6;

	for (unsigned i = 0; i < reading->redirects->count; i++) {
		const struct redirect *known = &reading->redirects->at[i];
		bool other_family = strncmp(known->target, "via ", 4) == 0 &&
				    !strchr(known->target, ':') == ipv6;

		if (strcmp(known->route_target.s, route_target.s) == 0 && !other_family) {
			take_target(reading, known->target);
			return;
		}
	}
	oh_error_set(&reading->problem, "no --redirect says where %s leads", route_target.s);
}

static void take_community(struct reading *reading, uint32_t high, uint32_t low)
{
	struct actions *actions = &reading->rule->actions;
	unsigned type = high >> 16;

	switch (type) {
	case RATE_BYTES:
	case RATE_PACKETS:
		take_rate(reading, type == RATE_PACKETS, low);
		break;
	case TRAFFIC_ACTION:
		actions->go_on |= low & ACTION_GO_ON;
		break;
	case MARKING:
		if (actions->dscp >= 0 && actions->dscp != (int)(low % 64))
			oh_error_set(&reading->problem, "it has two marks");
		actions->dscp = (int)(low % 64);
		break;
	case REDIRECT_AS2:
		take_redirect(reading, route_target_text(false, high & 0xffff, low));
		break;
	case REDIRECT_IPV4:
	case REDIRECT_AS4:
		take_redirect(reading, route_target_text(type == REDIRECT_IPV4,
							 high << 16 | low >> 16, low & 0xffff));
		break;
	case SERVICE_CHAIN:
	case TO_NEXT_HOP:
		oh_error_set(&reading->problem, "its action 0x%04x is not supported", type);
		break;
	}
}

static bool scan_gateway(const char **at, struct reading *reading)
{
	struct oh_prefix gateway;
	char target[TARGET_MAX];
	uint32_t flags;

	if (!scan_prefix(at, &gateway) || !scan_word(at, ",") || !scan_number(at, &flags))
		return false;
	if (flags & REDIRECT_COPY)
		oh_error_set(&reading->problem, "it asks for copies of packets");
	else if (reading->rule->family != OH_IPV4)
		oh_error_set(&reading->problem, "its gateway is of the other family");
	snprintf(target, sizeof(target), "via %s", oh_addr_text(&gateway.addr).s);
	take_target(reading, target);
	return true;
}

/* `(generic, 0x80060000, 0x0)`, `(unknown 0x10c, 192.0.2.1, 0)`, or one that is no action. */
static bool scan_community(const char **at, struct reading *reading)
{
	uint32_t high, low;

	if (!scan_word(at, "("))
		return false;
	if (scan_word(at, "generic,")) {
		if (!scan_number(at, &high) || !scan_word(at, ",") || !scan_number(at, &low))
			return false;
		take_community(reading, high, low);
	} else if (scan_word(at, "unknown") && scan_number(at, &high) && high == TO_GATEWAY) {
		if (!scan_word(at, ",") || !scan_gateway(at, reading))
			return false;
	} else {
		*at += strcspn(*at, ")\n");
	}
	return scan_word(at, ")");
}

/* A long list goes on in lines that have two tabs. */
static void scan_communities(const char *at, struct reading *reading)
{
	do
		while (*at && *at != '\n')
			if (!scan_community(&at, reading)) {
				rule_refuse(reading->rule, "its communities cannot be read");
				reading->rule->actions.unread = true;
				return;
			}
	while (scan_word(&at, "\n\t\t"));
}

/* BIRD shows the attribute of RFC 5701 as bytes. RFC 8956 6.1 has the type 0x000d. */
static void scan_ipv6_communities(const char *at, struct reading *reading)
{
	size_t length = strcspn(at, "\n");

	for (size_t i = 0; i < length; i += IPV6_COMMUNITY_TEXT)
		if (strncmp(at + i, "00 0c", 5) == 0 || strncmp(at + i, "00 0d", 5) == 0)
			oh_error_set(&reading->problem, "it redirects by an IPv6 address");
}

void actions_read(struct rule *rule, const char *attributes, const struct redirects *redirects)
{
	struct reading reading = {rule, redirects};

	for (const char *at = attributes; *at; at += *at == '\n') {
		if (scan_word(&at, "\tBGP.ext_community:") ||
		    scan_word(&at, "\tbgp_ext_community:"))
			scan_communities(at, &reading);
		else if (scan_word(&at, "\tBGP.19 [t]:"))
			scan_ipv6_communities(at, &reading);
		at += strcspn(at, "\n");
	}
	if (rule->actions.discard) { /* it makes the rest moot */
		rule->actions = (struct actions){.discard = true, .dscp = -1};
	} else if (*reading.problem.message) {
		rule_refuse(rule, "%s", reading.problem.message);
		rule->actions.unread = true;
	}
}
