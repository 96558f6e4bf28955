/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/route/feed.h"

#include <inttypes.h>

#include "app/router/route.h"

int feed_configure(struct feed *feed, struct request *request, struct vrf *vrf)
{
	const struct command *command = request->command;
	const char *peer = command_arg(command, "peer");

	feed->options = reading_options(request);
	feed->partial = command_arg(command, "partial") != NULL;
	feed->has_peer = peer != NULL;
	if (peer && oh_addr_parse(peer, &feed->peer, &request->error) < 0)
		return -EINVAL;
	return gateways_parse(&feed->gateways, request, vrf);
}

int feed_open(struct feed *feed, const char *path, struct oh_error *error)
{
	int rc = oh_route_reader_open(path, &feed->reader, error);

	if (rc == 0)
		oh_route_reader_configure(feed->reader, &feed->options);
	return rc;
}

static void close_file(struct feed *feed)
{
	if (feed->reader) {
		const struct oh_route_totals *totals = oh_route_reader_totals(feed->reader);

		feed->report = *oh_route_reader_report(feed->reader);
		feed->counts.masked += totals->masked;
		feed->counts.skipped += totals->skipped;
		feed->counts.titles += totals->titles;
	}
	oh_route_reader_close(feed->reader);
	feed->reader = NULL;
	prefix_map_clear(&feed->shortest);
	prefix_map_clear(&feed->hops);
	prefix_map_clear(&feed->masked);
}

void feed_release(struct feed *feed)
{
	close_file(feed);
	gateways_release(&feed->gateways);
}

/*
 * A dump's paths to a prefix need not be neighbours, as in sorted text. So each path that is
 * shorter than all before it is a change, and the last change wins.
 */
static int translate_path(struct feed *feed, const struct oh_route_record *record, oh_hop *hop,
			  struct oh_error *error)
{
	uint16_t *best = prefix_map_at(&feed->shortest, &record->prefix, 0);
	uint16_t rank = OH_MIN(record->path_length + 1, UINT16_MAX);
	int rc;

	if (!best)
		return oh_fail_memory(error);
	if (*best && *best <= rank)
		return -EAGAIN;
	rc = gateways_choose(&feed->gateways, record, hop, error);
	if (rc < 0)
		return rc;
	feed->counts.routes[record->prefix.addr.family] += *best == 0;
	*best = rank;
	return 0;
}

/* A prefix that came of clearing host bits has its warning already. */
static int count_replaced(struct feed *feed, const struct oh_route_record *record)
{
	const uint16_t *was_masked = prefix_map_at(&feed->masked, &record->prefix, record->metric);

	if (!was_masked)
		return -ENOMEM;
	feed->counts.replaced++;
	if (!*was_masked && !feed->first_replaced.message[0]) {
		oh_error_set(&feed->first_replaced, "%s", oh_prefix_text(&record->prefix).s);
		oh_route_reader_locate(feed->reader, &feed->first_replaced);
	}
	return 0;
}

static int note_masked(struct feed *feed, const struct oh_route_record *record)
{
	uint16_t *was_masked = prefix_map_at(&feed->masked, &record->prefix, record->metric);

	if (!was_masked)
		return -ENOMEM;
	*was_masked = 1;
	return 0;
}

/* A later line of a route adds a path to it, or takes its place. Returns 1 if it added one. */
static int follow_earlier(struct feed *feed, const struct oh_route_record *record, bool masked,
			  oh_hop *hop, struct oh_error *error)
{
	uint16_t *earlier = prefix_map_at(&feed->hops, &record->prefix, record->metric);
	const struct hop_group *group;
	bool joins;

	if (!earlier || (masked && note_masked(feed, record) < 0))
		return oh_fail_memory(error);
	group = *earlier ? hop_as_given(feed->gateways.request->router, *earlier) : NULL;
	joins = group && record->joins && record->type == OH_RECORD_UNICAST &&
		group->type == ROUTE_UNICAST;
	if (joins && gateways_are_given(&feed->gateways, record)) {
		*hop = *earlier;
	} else if (joins) {
		int rc = gateways_join(&feed->gateways, *earlier, hop, error);

		if (rc < 0)
			return rc;
	} else if (*earlier && *earlier != *hop && count_replaced(feed, record) < 0) {
		return oh_fail_memory(error);
	}
	*earlier = *hop;
	return joins;
}

static int translate_route(struct feed *feed, const struct oh_route_record *record, oh_hop *hop,
			   struct oh_error *error)
{
	uint64_t masked = oh_route_reader_totals(feed->reader)->masked - feed->masked_so_far;
	int rc = gateways_choose(&feed->gateways, record, hop, error);

	feed->masked_so_far += masked;
	if (rc == 0 && feed->is_table && record->origin == OH_RECORD_PLAIN &&
	    (record->joins || !gateways_are_given(&feed->gateways, record)))
		rc = follow_earlier(feed, record, masked, hop, error);
	feed->counts.routes[record->prefix.addr.family] += rc == 0;
	return OH_MIN(rc, 0);
}

static int translate(struct feed *feed, const struct oh_route_record *record,
		     struct feed_change *change, struct oh_error *error)
{
	if (feed->has_peer &&
	    (record->origin == OH_RECORD_PLAIN || !oh_addr_equal(&record->peer, &feed->peer))) {
		feed->counts.other_peers++;
		return -EAGAIN;
	}
	change->route =
		(struct oh_route){record->prefix, OH_HOP_NONE, record->metric, SOURCE_STATIC};
	change->time = record->time;
	if (record->type == OH_RECORD_WITHDRAW) {
		feed->counts.withdrawn++;
		return 0;
	}
	if (record->origin == OH_RECORD_DUMP)
		return translate_path(feed, record, &change->route.hop, error);
	return translate_route(feed, record, &change->route.hop, error);
}

int feed_next(struct feed *feed, struct feed_change *change, struct oh_error *error)
{
	struct oh_route_record record;
	int rc = oh_route_reader_next(feed->reader, &record, error);

	if (rc > 0) {
		feed->gateways.extras = *oh_route_reader_extras(feed->reader);
		rc = translate(feed, &record, change, error);
		if (rc == 0)
			return 1;
		if (rc != -EAGAIN)
			oh_route_reader_locate(feed->reader, error);
	}
	if (feed->partial && rc == -EINVAL) {
		if (feed->counts.bad++ == 0)
			feed->first_bad = *error;
		return -EAGAIN;
	}
	/* A download that breaks off into a page, or into zeros, has a good part too. */
	if (feed->partial && (rc == -EIO || rc == -EILSEQ || rc == -EMSGSIZE)) {
		if (!feed->first_cut.message[0])
			feed->first_cut = *error;
		rc = 0;
	}
	if (rc == -EIO && feed_total(feed) > 0) {
		struct oh_error cause = *error;

		oh_error_set(error, "%s; 'partial' keeps the good part", cause.message);
	}
	if (rc == 0)
		close_file(feed);
	return rc;
}

uint64_t feed_total(const struct feed *feed)
{
	return feed->counts.routes[OH_IPV4] + feed->counts.routes[OH_IPV6] + feed->counts.withdrawn;
}

int feed_check_outcome(const struct feed *feed, struct oh_error *error)
{
	if (feed_total(feed) > 0)
		return 0;
	if (feed->counts.bad || feed->first_cut.message[0])
		return oh_fail(error, EINVAL, "%s",
			       feed->counts.bad ? feed->first_bad.message
						: feed->first_cut.message);
	if (feed->counts.other_peers)
		return oh_fail(error, ENOENT, "none of the %" PRIu64 " routes is from peer %s",
			       feed->counts.other_peers, oh_addr_text(&feed->peer).s);
	return 0;
}

static void warn(const struct feed *feed, struct request *request)
{
	const struct feed_counts *counts = &feed->counts;

	if (feed_total(feed) == 0)
		request_warn(request, "there was no route to read");
	if (counts->masked)
		request_warn(request, "host bits were cleared in %" PRIu64 " %s", counts->masked,
			     counts->masked == 1 ? "prefix" : "prefixes");
	if (counts->bad)
		request_warn(request, "%" PRIu64 " bad %s left out, first %s", counts->bad,
			     counts->bad == 1 ? "entry was" : "entries were",
			     feed->first_bad.message);
	if (feed->first_cut.message[0])
		request_warn(request, "reading stopped at %s", feed->first_cut.message);
	if (feed->gateways.has_unknown_dev)
		request_warn(
			request,
			"there is no interface %s; routes that name an unknown one follow their "
			"gateway's subnet",
			feed->gateways.unknown_dev);
	if (feed->first_replaced.message[0])
		request_warn(request,
			     "a later line replaced another path to its prefix, first at %s; write "
			     "'nexthop via' for each path of a multipath route, or give a backup a "
			     "higher metric",
			     feed->first_replaced.message);
}

void feed_report(const struct feed *feed, struct request *request)
{
	const struct feed_counts *counts = &feed->counts;

	reading_reply(request, &feed->report);
	request_set(request, "routes",
		    json_integer(counts->routes[OH_IPV4] + counts->routes[OH_IPV6]));
	for (unsigned family = 0; family < OH_FAMILIES; family++)
		request_set(request, oh_family_name(family), json_integer(counts->routes[family]));
	request_set(request, "withdrawn", json_integer(counts->withdrawn));
	request_set(request, "skipped", json_integer(counts->skipped + counts->titles));
	if (counts->replaced)
		request_set(request, "replaced", json_integer(counts->replaced));
	if (feed->partial)
		request_set(request, "bad", json_integer(counts->bad));
	warn(feed, request);
}
