/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/audit.h"

#include <libmnl/libmnl.h>
#include <linux/fib_rules.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/rtnetlink.h>

#include "app/host/netlink.h"
#include "app/log.h"

#define INTERVAL OH_SECOND
#define TAPS_PER_TASK 32

struct sample {
	char name[IF_NAMESIZE];
	int ifindex;
	unsigned mtu;
	bool checks_sources;
	int ipv6_mtu; /* as found */
};

static struct {
	struct helper_task task;
	/* These four are the scribe's during a task. */
	struct sample samples[TAPS_PER_TASK];
	unsigned count;
	struct oh_error found[FINDINGS];
	bool lacks_nftables; /* asking again would have Linux look for the module again */

	struct oh_error findings[FINDINGS];
	uint64_t begun, ended, due;
	iface_id next;
	bool is_first_task;
} self;

static const struct nlattr *find_attribute(const void *start, size_t size, uint16_t type)
{
	const struct nlattr *attr; /* the macro's name for it */

	mnl_attr_for_each_payload(start, size) {
		if (mnl_attr_get_type(attr) == type)
			return attr;
	}
	return NULL;
}

static const struct nlattr *attribute_of(const struct nlmsghdr *header, size_t fixed_size,
					 uint16_t type)
{
	return find_attribute(mnl_nlmsg_get_payload_offset(header, fixed_size),
			      mnl_nlmsg_get_payload_len(header) - fixed_size, type);
}

static uint32_t number_in(const struct nlattr *attribute, uint32_t otherwise)
{
	return attribute && mnl_attr_validate(attribute, MNL_TYPE_U32) == 0
		       ? mnl_attr_get_u32(attribute)
		       : otherwise;
}

static const char *text_in(const struct nlattr *attribute)
{
	return attribute && mnl_attr_validate(attribute, MNL_TYPE_NUL_STRING) == 0
		       ? mnl_attr_get_str(attribute)
		       : "";
}

/* A chain that is empty and accepts, as distributions ship one, does nothing in Linux either. */
static int look_at_chain(const struct nlmsghdr *header, void *context OH_UNUSED)
{
	const struct nfgenmsg *fixed = mnl_nlmsg_get_payload(header);
	const struct nlattr *hook;
	const char *table;
	uint32_t number, policy;

	if (mnl_nlmsg_get_payload_len(header) < sizeof(*fixed) ||
	    !(hook = attribute_of(header, sizeof(*fixed), NFTA_CHAIN_HOOK)) ||
	    (fixed->nfgen_family != NFPROTO_INET && fixed->nfgen_family != NFPROTO_IPV4 &&
	     fixed->nfgen_family != NFPROTO_IPV6))
		return MNL_CB_OK;
	number =
		be32toh(number_in(find_attribute(mnl_attr_get_payload(hook),
						 mnl_attr_get_payload_len(hook), NFTA_HOOK_HOOKNUM),
				  0));
	policy = number_in(attribute_of(header, sizeof(*fixed), NFTA_CHAIN_POLICY), UINT32_MAX);
	table = text_in(attribute_of(header, sizeof(*fixed), NFTA_CHAIN_TABLE));
	if (number == NF_INET_LOCAL_IN || number == NF_INET_LOCAL_OUT ||
	    number >= NF_INET_INGRESS || strcmp(table, FENCE_TABLE) == 0 ||
	    (be32toh(policy) != NF_DROP &&
	     !number_in(attribute_of(header, sizeof(*fixed), NFTA_CHAIN_USE), 0)))
		return MNL_CB_OK;
	oh_error_set(&self.found[FINDING_NFTABLES],
		     "transit traffic ignores the nftables %s chain %.32s of table %.32s",
		     number == NF_INET_FORWARD	     ? "forward"
		     : number == NF_INET_PRE_ROUTING ? "prerouting"
						     : "postrouting",
		     text_in(attribute_of(header, sizeof(*fixed), NFTA_CHAIN_NAME)), table);
	return number == NF_INET_FORWARD ? MNL_CB_STOP : MNL_CB_OK;
}

/*
 * Linux starts with three rules, which lead to its tables local, main and default. Those for VRF
 * devices are what we do too, and their users are told to put the local table after them.
 */
static int look_at_rule(const struct nlmsghdr *header, void *context OH_UNUSED)
{
	const struct fib_rule_hdr *fixed = mnl_nlmsg_get_payload(header);
	uint32_t priority;

	if (mnl_nlmsg_get_payload_len(header) < sizeof(*fixed) ||
	    (fixed->family != AF_INET && fixed->family != AF_INET6))
		return MNL_CB_OK;
	priority = number_in(attribute_of(header, sizeof(*fixed), FRA_PRIORITY), 0);
	if (fixed->table == RT_TABLE_LOCAL || attribute_of(header, sizeof(*fixed), FRA_L3MDEV) ||
	    (priority == 32766 && fixed->table == RT_TABLE_MAIN) ||
	    (priority == 32767 && fixed->table == RT_TABLE_DEFAULT))
		return MNL_CB_OK;
	oh_error_set(&self.found[FINDING_RULE], "transit traffic ignores ip rule %u of %s",
		     priority, fixed->family == AF_INET ? "IPv4" : "IPv6");
	return MNL_CB_STOP;
}

static void examine(struct helper_task *task OH_UNUSED)
{
	int everywhere = tap_read_option("ipv4", "all", "rp_filter");

	if (self.is_first_task) {
		memset(self.found, 0, sizeof(self.found));
		netlink_scan(NETLINK_ROUTE, RTM_GETRULE, look_at_rule);
		if (!self.lacks_nftables) {
			int status = netlink_scan(NETLINK_NETFILTER,
						  NFNL_SUBSYS_NFTABLES << 8 | NFT_MSG_GETCHAIN,
						  look_at_chain);

			self.lacks_nftables = status == -EPROTONOSUPPORT || status == -EINVAL;
		}
	}
	for (unsigned i = 0; i < self.count; i++) {
		struct sample *sample = &self.samples[i];

		sample->ipv6_mtu = tap_read_option("ipv6", sample->name, "mtu");
		if (!sample->checks_sources && !*self.found[FINDING_RP_FILTER].message &&
		    (everywhere > 0 || tap_read_option("ipv4", sample->name, "rp_filter") > 0))
			oh_error_set(&self.found[FINDING_RP_FILTER],
				     "transit traffic ignores rp_filter on %s: use `set urpf`",
				     sample->name);
	}
}

static void follow_ipv6_mtu(const struct sample *sample)
{
	const struct twin *twin = twin_of_ifindex(sample->ifindex);
	bool is_lower = sample->ipv6_mtu >= IPV6_MTU_LEAST && sample->ipv6_mtu < (int)sample->mtu;
	unsigned mtu = is_lower ? sample->ipv6_mtu : 0;

	if (!twin || twin->busy || twin->iface->mtu != sample->mtu || twin->iface->ipv6_mtu == mtu)
		return;
	iface_set_ipv6_mtu(mirror.router, twin->iface, mtu);
	mirror_doubt_routes(); /* Linux has rewritten the `mtu` of routes through it */
}

static void submit_task(void);

static void end_task(struct helper_task *task OH_UNUSED)
{
	for (unsigned i = 0; i < self.count; i++)
		follow_ipv6_mtu(&self.samples[i]);
	self.is_first_task = false;
	if (self.next < ifaces_end(mirror.router)) {
		submit_task();
		return;
	}
	for (enum finding finding = 0; finding < FINDINGS; finding++) {
		const char *warning = self.found[finding].message;

		if (*warning && strcmp(warning, self.findings[finding].message) != 0)
			log_warning("%s", warning);
		self.findings[finding] = self.found[finding];
	}
	self.ended++;
}

static void submit_task(void)
{
	for (self.count = 0; self.count < TAPS_PER_TASK && self.next < ifaces_end(mirror.router);
	     self.next++) {
		const struct twin *twin = twin_of_iface(self.next);
		struct sample *sample = &self.samples[self.count];

		if (!twin || !iface_is_in_service(twin->iface))
			continue;
		*sample = (struct sample){"", twin->tap.ifindex, twin->iface->mtu,
					  twin->iface->urpf != URPF_OFF};
		memcpy(sample->name, twin->iface->name, IF_NAMESIZE);
		self.count++;
	}
	self.task = (struct helper_task){examine, end_task};
	helper_submit(mirror.scribe.helper, &self.task);
}

void audit_tick(void)
{
	if (self.ended < self.begun || oh_now() < self.due)
		return;
	self.begun++;
	self.due = oh_now() + INTERVAL;
	self.next = 0;
	self.is_first_task = true;
	submit_task();
}

void audit_stop(void)
{
	memset(&self, 0, sizeof(self));
}

uint64_t audit_request(void)
{
	uint64_t round = self.begun + 1;

	self.due = 0;
	audit_tick();
	return round;
}

bool audit_has_ended(uint64_t round)
{
	return self.ended >= round;
}

const char *audit_finding(enum finding finding)
{
	return *self.findings[finding].message ? self.findings[finding].message : NULL;
}
