/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/route/feed.h"

#include "app/router/route.h"
#include <inttypes.h>
#include <stdarg.h>

#define WARNINGS_MAX (4 * sizeof(struct oh_error)) /* two of them quote an error */

int feed_configure(struct feed *feed, struct request *request)
{
	const struct command *command = request->command;
	const char *peer = command_arg(command, "peer");

	feed->partial = command_arg(command, "partial") != NULL;
	feed->has_peer = peer != NULL;
	if (peer && oh_addr_parse(peer, &feed->peer, &request->error) < 0)
		return -EINVAL;
	return gateways_parse(&feed->gateways, request);
}

int feed_open(struct feed *feed, const char *path, struct oh_error *error)
{
	return oh_route_reader_open(path, &feed->reader, error);
}

static void close_file(struct feed *feed)
{
	if (feed->reader) {
		const struct oh_route_totals *totals = oh_route_reader_totals(feed->reader);

		feed->format = totals->format;
		feed->counts.masked += totals->masked;
		feed->counts.skipped += totals->skipped;
		feed->counts.titles += totals->titles;
	}
	oh_route_reader_close(feed->reader);
	feed->reader = NULL;
	prefix_map_clear(&feed->shortest);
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
	uint16_t *best = prefix_map_at(&feed->shortest, &record->prefix);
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

static int translate(struct feed *feed, const struct oh_route_record *record,
		     struct feed_change *change, struct oh_error *error)
{
	int rc;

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
	rc = gateways_choose(&feed->gateways, record, &change->route.hop, error);
	feed->counts.routes[record->prefix.addr.family] += rc == 0;
	return rc;
}

int feed_next(struct feed *feed, struct feed_change *change, struct oh_error *error)
{
	struct oh_route_record record;
	int rc = oh_route_reader_next(feed->reader, &record, error);

	if (rc > 0) {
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

/* A reply has one warning, so each is added to those before. */
static OH_PRINTF(2, 3) void add_warning(char warnings[WARNINGS_MAX], const char *format, ...)
{
	size_t used = strlen(warnings);
	va_list args;

	if (used)
		used += snprintf(warnings + used, WARNINGS_MAX - used, ". Also, ");
	va_start(args, format);
	vsnprintf(warnings + used, WARNINGS_MAX - used, format, args);
	va_end(args);
}

static void warn(const struct feed *feed, struct request *request)
{
	const struct feed_counts *counts = &feed->counts;
	char warnings[WARNINGS_MAX] = "";

	if (feed_total(feed) == 0)
		add_warning(warnings, "there was no route to read");
	if (counts->masked)
		add_warning(warnings, "host bits were cleared in %" PRIu64 " %s", counts->masked,
			    counts->masked == 1 ? "prefix" : "prefixes");
	if (counts->bad)
		add_warning(warnings, "%" PRIu64 " bad %s left out, first %s", counts->bad,
			    counts->bad == 1 ? "entry was" : "entries were",
			    feed->first_bad.message);
	if (feed->first_cut.message[0])
		add_warning(warnings, "reading stopped at %s", feed->first_cut.message);
	if (feed->gateways.has_unknown_dev)
		add_warning(
			warnings,
			"there is no interface %s; routes that name an unknown one follow their "
			"gateway's subnet",
			feed->gateways.unknown_dev);
	if (warnings[0])
		request_set(request, "warning", json_text(warnings));
}

void feed_report(const struct feed *feed, struct request *request)
{
	const struct feed_counts *counts = &feed->counts;

	request_set(request, "format", json_string(feed->format));
	request_set(request, "routes",
		    json_integer(counts->routes[OH_IPV4] + counts->routes[OH_IPV6]));
	for (unsigned family = 0; family < OH_FAMILIES; family++)
		request_set(request, oh_family_name(family), json_integer(counts->routes[family]));
	request_set(request, "withdrawn", json_integer(counts->withdrawn));
	request_set(request, "skipped", json_integer(counts->skipped + counts->titles));
	if (feed->partial)
		request_set(request, "bad", json_integer(counts->bad));
	warn(feed, request);
}
