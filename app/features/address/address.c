/* SPDX-License-Identifier: BSD-3-Clause */
/* address add, del and show. */
#include "app/router/address.h"
#include "app/control/change.h"
#include "app/features/interface/interface.h"
#include "app/host/addresses.h"
#include "app/router/address_table.h"
#include "app/router/route.h"

/* All of it is the key. */
struct address_spec {
	iface_id iface;
	struct oh_prefix prefix;
};

struct aside {
	struct address *address; /* held */
	oh_hop on_link;		 /* held, for its connected route */
	bool given_to_linux;
};

static const struct kind address_kind;

static int read_spec(struct request *request, struct address_spec *spec)
{
	struct iface *iface;
	int rc = oh_prefix_parse(command_arg(request->command, "PREFIX"), &spec->prefix,
				 &request->error);

	if (rc == 0)
		rc = request_iface(request, "dev", &iface);
	if (rc == 0)
		spec->iface = iface->id;
	return rc;
}

int cmd_address_add(struct request *request)
{
	struct address_spec spec;
	int rc = read_spec(request, &spec);

	if (rc == 0)
		rc = address_check_host(&spec.prefix.addr, &request->error);
	if (rc < 0)
		return rc;
	if (change_get(request, &address_kind, &spec))
		return oh_fail(&request->error, EEXIST, "the interface has %s already",
			       oh_prefix_text(&spec.prefix).s);
	rc = change_set(request, &address_kind, &spec);
	/* Later lines must meet its connected route, as later commands would. */
	if (rc == 0 && request->session->change &&
	    interface_planned_vrf(request->session->change,
				  iface_get(request->router, spec.iface)) == VRF_DEFAULT)
		rc = route_connect_draft(request->router, &spec.prefix, spec.iface,
					 &request->error);
	return rc;
}

int cmd_address_del(struct request *request)
{
	struct address_spec spec;
	int rc = read_spec(request, &spec);

	if (rc < 0)
		return rc;
	if (change_get(request, &address_kind, &spec))
		return change_remove(request, &address_kind, &spec);
	if (address_find(request->router, spec.iface, &spec.prefix))
		return oh_fail(&request->error, ENOENT,
			       "the interface has no static address %s: it is the kernel's; use "
			       "`ip address del`",
			       oh_prefix_text(&spec.prefix).s);
	return oh_fail(&request->error, ENOENT, "the interface has no address %s",
		       oh_prefix_text(&spec.prefix).s);
}

int cmd_address_show(struct request *request)
{
	static const char *const states[] = {[CHECK_PASSED] = "ready",
					     [CHECK_PENDING] = "tentative",
					     [CHECK_FAILED] = "duplicate"};
	struct iface *only;
	int rc = request_iface(request, "dev", &only);

	if (rc < 0)
		return rc;
	for (const struct address *address = addresses_first(request->router); address;
	     address = address->next) {
		const struct iface *iface = iface_get(request->router, address->iface);
		const struct vrf *vrf = iface ? iface->vrf : vrf_get(request->router, address->vrf);

		if (!only || iface == only)
			request_row(request, json_pack("{ss ss? ss ss ss*}", "address",
						       oh_prefix_text(&address->prefix).s, "dev",
						       iface ? iface->name : NULL, "source",
						       origin_name(address->origins), "state",
						       states[address->check], "vrf",
						       vrf->id == VRF_DEFAULT ? NULL : vrf->name));
	}
	return request_end_rows(request);
}

static struct address *find_static(const struct router *router, const struct address_spec *spec)
{
	struct address *address = address_find(router, spec->iface, &spec->prefix);

	return address && address->origins & ORIGIN_STATIC ? address : NULL;
}

static bool find(const struct router *router, void *object)
{
	return find_static(router, object);
}

static bool list(const struct router *router, struct listing *listing)
{
	for (const struct address *at = addresses_first(router); at; at = at->next)
		if (at->origins & ORIGIN_STATIC)
			listing->take(listing, &(struct address_spec){at->iface, at->prefix});
	return false;
}

static void spell(const struct router *router, const void *object, struct config_writer *writer)
{
	const struct address_spec *spec = object;

	config_words(writer, "address add %s dev", oh_prefix_text(&spec->prefix).s);
	config_name(writer, iface_get(router, spec->iface)->name);
}

/* Whether the interface has this address once the change is made. */
static bool will_have(const struct change *change, const struct address_spec *spec)
{
	const struct address *address = address_find(change->router, spec->iface, &spec->prefix);
	const struct edit *edit = change_find(change, &address_kind, spec);

	if (edit)
		return edit->wanted;
	return address && !(change->whole && address->origins & ORIGIN_STATIC);
}

static int check_for_linux(struct change *change, const struct edit *edit,
			   const struct iface *iface)
{
	const struct address_spec *spec = edit->wanted;
	struct oh_text text = oh_prefix_text(&spec->prefix);
	unsigned mtu = interface_planned_mtu(change, iface);
	struct address_spec other = *spec;

	if (mtu < IPV6_MTU_LEAST)
		return oh_fail(change->error, EINVAL,
			       "%s cannot have %s: its MTU is %u, and Linux needs %d for IPv6",
			       iface->name, text.s, mtu, IPV6_MTU_LEAST);
	for (unsigned length = 0; length <= oh_family_bits(OH_IPV6); length++) {
		other.prefix.length = length;
		if (length != spec->prefix.length && will_have(change, &other))
			return oh_fail(
				change->error, EEXIST,
				"%s has %s already, and Linux gives an IPv6 address only one "
				"prefix length",
				iface->name, oh_prefix_text(&other.prefix).s);
	}
	if (!edit->present && !change->router->checking && tap_has_ipv6_disabled(iface->name))
		return oh_fail(change->error, EACCES,
			       "Linux refuses %s on %s: IPv6 is disabled there", text.s,
			       iface->name);
	return 0;
}

static int check(struct change *change, const struct edit *edit)
{
	const struct address_spec *spec = edit->wanted;
	const struct iface *iface = iface_get(change->router, spec->iface);
	size_t count = change->whole ? change_count(change, &address_kind)
				     : addresses_in_force(change->router) + 1;

	/* Once it is planned, a whole change counts what it removes too. */
	if (count > ADDRESSES_MAX && !change->planned)
		return oh_fail(change->error, ENOSPC, "there are %d addresses already",
			       ADDRESSES_MAX);
	if (iface->host && spec->prefix.addr.family == OH_IPV6)
		return check_for_linux(change, edit, iface);
	return 0;
}

static int prepare(struct change *change, struct edit *edit)
{
	const struct address_spec *spec = edit->object;
	struct nexthop on_link = {.iface = spec->iface, .weight = 1};
	struct aside *aside = edit->aside;
	int rc;

	if (!edit->wanted || aside->address)
		return 0;
	rc = hop_acquire(change->router, &(struct hop_group){ROUTE_UNICAST, 1, &on_link},
			 &aside->on_link, change->error);
	if (rc < 0)
		return rc;
	return address_hold(change->router, spec->iface, &spec->prefix, &aside->address,
			    change->error);
}

static int prepare_linux(struct change *change, struct edit *edit)
{
	struct aside *aside = edit->aside;
	int rc = edit->wanted ? addresses_offer(aside->address, change->error) : 0;

	aside->given_to_linux = rc > 0;
	return OH_MIN(rc, 0);
}

static void renew_kernel_addresses(struct router *router)
{
	struct address *at = addresses_first(router), *next;

	for (size_t left = addresses_in_force(router); left--; at = next) {
		next = at->next;
		if (at->origins == ORIGIN_KERNEL)
			address_renew(router, at);
	}
}

/*
 * The oldest address is the source of ICMP errors. So a reload leaves them as a start would: in the
 * order of the file's lines, and Linux's own behind the last of those.
 */
static void put_in_order(struct change *change, const struct edit *edit, struct address *address)
{
	const struct edit *next = map_next(&edit->node);

	if (!change->whole)
		return;
	if (address)
		address_renew(change->router, address);
	if (!next || !next->wanted)
		renew_kernel_addresses(change->router);
}

static void commit(struct change *change, struct edit *edit)
{
	struct address *address = ((struct aside *)edit->aside)->address;

	if (edit->wanted) {
		address_claim(change->router, address, ORIGIN_STATIC);
		put_in_order(change, edit, address);
	} else if ((address = find_static(change->router, edit->object))) {
		address_disown(change->router, address, ORIGIN_STATIC);
	}
}

static void keep(struct change *change, struct edit *edit)
{
	put_in_order(change, edit, find_static(change->router, edit->object));
}

/* Linux follows what is configured now: another client may have had a say since the switch. */
static int clean_up(struct change *change, struct edit *edit)
{
	const struct address_spec *spec = edit->object;
	struct address *address = find_static(change->router, spec);
	const struct aside *aside = edit->aside;
	struct oh_error error;

	if (address && twin_is_behind(spec->iface)) /* its MTU may be on its way */
		return request_nap(change->request);
	if (!address && !edit->wanted)
		addresses_withdraw(spec->iface, &spec->prefix);
	else if (address && !aside->given_to_linux && addresses_assert(address, &error) < 0)
		request_warn(change->request, "%s", error.message);
	return 0;
}

static int undo(struct change *change, struct edit *edit)
{
	const struct address_spec *spec = edit->object;

	if (((struct aside *)edit->aside)->given_to_linux && !find_static(change->router, spec))
		addresses_withdraw(spec->iface, &spec->prefix);
	return 0;
}

static void release(struct change *change, struct edit *edit)
{
	const struct aside *aside = edit->aside;

	if (aside->address)
		address_release(change->router, aside->address);
	if (aside->on_link)
		hop_release(change->router, aside->on_link);
}

static const struct kind address_kind = {
	.size = sizeof(struct address_spec),
	.key_size = sizeof(struct address_spec),
	.aside_size = sizeof(struct aside),
	.tally = "addresses",
	.list = list,
	.find = find,
	.spell = spell,
	.check = check,
	.prepare = prepare,
	.prepare_linux = prepare_linux,
	.commit = commit,
	.keep = keep,
	.clean_up = clean_up,
	.undo = undo,
	.release = release,
};

static void tables(const struct router *router, oh_lpm_table_visitor *visit, void *context)
{
	struct oh_table_stats stats = address_table_stats(&router->locals);

	visit(context, "addresses", &stats);
}

const struct feature address_feature = {.kinds = {&address_kind}, .tables = tables};
