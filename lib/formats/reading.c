/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/reading.h"

#include <inttypes.h>
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/formats/dialects/dialects.h"

#define HEAD_MAX ((size_t)1 << 20)
#define HEAD_STEP ((size_t)16 << 10) /* what one call gathers or surveys of it, at least */

static void end_scan(struct oh_reading *reading)
{
	if (reading->scan && reading->scan->surveying)
		oh_input_close(reading->scan->json.input);
	oh_scan_destroy(reading->scan);
	reading->scan = NULL;
}

static int begin_scan(struct oh_reading *reading, const struct oh_format *format, bool surveying)
{
	struct oh_input *input = reading->input;
	struct oh_scan *scan;

	end_scan(reading);
	if (surveying &&
	    oh_input_open_memory(reading->head, reading->head_size, "", &input, NULL) < 0)
		return -ENOMEM;
	scan = reading->scan = oh_scan_create(input, format);
	if (!scan) {
		oh_input_close(surveying ? input : NULL);
		return -ENOMEM;
	}
	scan->for_routes = reading->for_routes;
	scan->surveying = surveying;
	scan->evidence = &reading->evidence;
	scan->options = scan->rows.networks = &reading->options;
	scan->rows.names = reading->for_routes ? oh_route_headings : oh_list_headings;
	reading->stage = surveying ? OH_SURVEYING : OH_READING;
	return 0;
}

static void clear_exceptions(struct oh_reading *reading, enum oh_verdict verdict)
{
	for (unsigned family = 0; family < OH_FAMILIES; family++)
		oh_exceptions_clear(&reading->exceptions[verdict][family]);
}

void oh_reading_release(struct oh_reading *reading)
{
	end_scan(reading);
	for (unsigned verdict = 0; verdict < OH_VERDICTS; verdict++)
		clear_exceptions(reading, verdict);
	free(reading->head);
}

/* The copy starts with a line of its own, lest it be taken for compressed data. */
static int recognize(struct oh_reading *reading, bool is_whole)
{
	bool is_json = oh_json_recognize(reading->input);
	char *text;
	size_t size = oh_input_peek(reading->input, 0, &text, NULL);

	while (!is_whole && size && !strchr(is_json ? "\r\n," : "\r\n", text[size - 1]))
		size--;
	reading->head = oh_alloc(size + 1);
	if (!reading->head)
		return -ENOMEM;
	reading->head[0] = '\n';
	memcpy(reading->head + 1, text, size);
	reading->head_size = size + 1;
	if (begin_scan(reading, &oh_format_plain, true) < 0)
		return -ENOMEM;
	reading->format = is_json ? oh_recognize_json(reading->scan) : oh_recognize(reading->scan);
	return begin_scan(reading, reading->format, true);
}

/* A fault of the input ends the beginning. It is met again, and reported, in its place. */
static int gather(struct oh_reading *reading)
{
	char *text;
	ssize_t have;

	oh_input_decode_text(reading->input, NULL);
	while ((have = oh_input_peek(reading->input, reading->head_size + 1, &text, NULL)) >
	       (ssize_t)reading->head_size) {
		reading->head_size = have;
		if ((size_t)have >= HEAD_MAX)
			return recognize(reading, false);
		if ((size_t)have >= HEAD_STEP)
			return -EAGAIN;
	}
	return recognize(reading, have >= 0);
}

/* Such a rule says what becomes of the rest. In a filter of routes, it may be the default route. */
static bool is_catch_all(const struct oh_reading *reading, const struct oh_entry *entry)
{
	return entry->verdict != OH_LISTED && oh_network_is_everything(&entry->network) &&
	       !entry->network.masked && !(reading->format->is_filter && reading->for_routes);
}

static enum oh_verdict opposite(enum oh_verdict verdict)
{
	return verdict == OH_ALLOWED ? OH_DENIED : OH_ALLOWED;
}

/* A filter that denies some and permits the rest is about the former. */
static enum oh_verdict choose_verdict(const struct oh_reading *reading)
{
	const struct oh_evidence *evidence = &reading->evidence;

	if (reading->for_routes || reading->options.allow)
		return OH_ALLOWED;
	if (!reading->format->is_filter)
		return OH_DENIED;
	return evidence->verdicts[OH_DENIED] && (!evidence->verdicts[OH_ALLOWED] ||
						 evidence->catch_all == OH_ALLOWED)
		       ? OH_DENIED
		       : OH_ALLOWED;
}

static int conclude(struct oh_reading *reading)
{
	struct oh_evidence *evidence = &reading->evidence;
	const struct oh_scan *scan = reading->scan;

	/* A set comes before the rules that say what it is for. */
	if (evidence->set_count && !reading->surveyed_before) {
		reading->surveyed_before = true;
		memset(evidence->verdicts, 0, sizeof(evidence->verdicts));
		for (unsigned verdict = 0; verdict < OH_VERDICTS; verdict++)
			clear_exceptions(reading, verdict);
		return begin_scan(reading, reading->format, true);
	}
	evidence->size = reading->head_size - 1;
	reading->wanted = choose_verdict(reading);
	reading->precedence = scan->precedence;
	clear_exceptions(reading, reading->wanted);
	if (begin_scan(reading, reading->format, false) < 0)
		return -ENOMEM;
	free(reading->head);
	reading->head = NULL;
	return 0;
}

static int add_exception(struct oh_reading *reading, const struct oh_entry *entry)
{
	return oh_exceptions_add(&reading->exceptions[entry->verdict][entry->network.family],
				 entry);
}

/* Only in a filter is it not yet known which verdict makes the exceptions. */
static bool may_be_exception(const struct oh_reading *reading, enum oh_verdict verdict)
{
	return verdict != OH_LISTED &&
	       (reading->format->is_filter || verdict != choose_verdict(reading));
}

static int survey(struct oh_reading *reading)
{
	const struct oh_input *input = reading->scan->json.input;
	uint64_t limit = oh_input_offset(input) + HEAD_STEP;

	while (oh_input_offset(input) < limit) {
		struct oh_entry entry;
		int rc = oh_scan_next(reading->scan, &entry, NULL);

		if (rc == -EAGAIN || rc == -EINVAL)
			continue;
		if (rc <= 0)
			return rc == -ENOMEM ? rc : conclude(reading);
		if (is_catch_all(reading, &entry)) {
			reading->evidence.catch_all = entry.verdict;
			continue;
		}
		reading->evidence.verdicts[entry.verdict]++;
		if (may_be_exception(reading, entry.verdict) &&
		    add_exception(reading, &entry) == -ENOMEM)
			return -ENOMEM;
	}
	return -EAGAIN;
}

/* Whether entries of this verdict are cut out of the others. A route is whole, or not there. */
static bool cuts(const struct oh_reading *reading, enum oh_verdict verdict)
{
	if (verdict == OH_EXCEPTED)
		return true;
	return !reading->for_routes &&
	       reading->precedence != (verdict == OH_ALLOWED ? OH_DENY_WINS : OH_ALLOW_WINS);
}

static int take_exception(struct oh_reading *reading, const struct oh_entry *entry,
			  struct oh_error *error)
{
	const struct oh_evidence *evidence = &reading->evidence;
	size_t known = reading->exceptions[entry->verdict][entry->network.family].count;

	if (!cuts(reading, entry->verdict))
		return 0;
	if (reading->format->is_filter && !reading->options.allow && !evidence->catch_all)
		return oh_doubt(error,
				"this prefix list both permits and denies, and no closing rule "
				"for 0.0.0.0/0 shows which of the two it is about");
	if (known == OH_EXCEPTIONS_MAX)
		return oh_doubt(error, "the file has %u exceptions or more; take them out first",
				OH_EXCEPTIONS_MAX);
	if (!oh_scan_is_past_survey(reading->scan))
		return 0;
	if (reading->precedence != OH_FIRST_WINS)
		return oh_doubt(error, "this exception may bear on entries far above it; move it "
				       "into the file's first megabyte");
	return add_exception(reading, entry) < 0 ? oh_fail_memory(error) : 0;
}

/* Between two chains or sets, the file does not show which comes first. */
static bool is_unsettled(const struct oh_reading *reading, const struct oh_exception *exception)
{
	return reading->precedence == OH_NONE_WINS || exception->scope != reading->entry.scope;
}

static bool bears_on_entry(const struct oh_reading *reading, enum oh_verdict verdict,
			   const struct oh_exception *exception)
{
	const struct oh_network *entry = &reading->entry.network;
	bool is_wider = exception->first <= entry->first && exception->last >= entry->last &&
			exception->last - exception->first > entry->last - entry->first;

	if (verdict == OH_EXCEPTED)
		return !is_wider && exception->scope == reading->entry.scope;
	if (is_unsettled(reading, exception))
		return true;
	if (reading->precedence == OH_FIRST_WINS)
		return exception->order < reading->entry.order;
	return !is_wider || reading->precedence != OH_NARROWER_WINS;
}

/* Of the exceptions of one verdict that cut `reading->rest`, the next after `found`; or NULL. */
OH_INLINE const struct oh_exception *find_exception(const struct oh_reading *reading,
						    enum oh_verdict verdict,
						    const struct oh_exception *found)
{
	const struct oh_exceptions *all = &reading->exceptions[verdict][reading->rest.family];

	if (OH_LIKELY(all->count == 0) || !cuts(reading, verdict))
		return NULL;
	do
		found = oh_exceptions_find(all, &reading->rest, found);
	while (found && !bears_on_entry(reading, verdict, found));
	return found;
}

static int check_entry(struct oh_reading *reading, struct oh_error *error)
{
	const struct oh_network *network = &reading->entry.network;
	const struct oh_exception *exception = NULL;

	if (network->masked && oh_network_is_everything(network) && !reading->options.force)
		return oh_doubt(error,
				"a /0 with host bits set would stand for all of %s; write %s/0 if "
				"that is meant, or add 'force'",
				network->family == OH_IPV4 ? "IPv4" : "IPv6",
				oh_network_text(network).s);
	reading->rest = *network;
	do
		exception = find_exception(reading, opposite(reading->wanted), exception);
	while (exception && !is_unsettled(reading, exception));
	if (exception)
		return oh_doubt(error,
				"%s has the opposite verdict on line %" PRIu64
				", and the file does not show which of the two holds",
				oh_network_text(network).s, exception->line);
	return 0;
}

/* Returns 0 for an entry that counts. */
static int judge(struct oh_reading *reading, struct oh_error *error)
{
	const struct oh_entry *entry = &reading->entry;
	int rc;

	if (is_catch_all(reading, entry)) {
		oh_scan_count(reading->scan, OH_OMIT_CATCH_ALL, entry->line);
		return -EAGAIN;
	}
	if (entry->verdict == OH_LISTED || entry->verdict == reading->wanted) {
		rc = check_entry(reading, error);
	} else if ((rc = take_exception(reading, entry, error)) == 0) {
		oh_scan_count(reading->scan, OH_OMIT_EXCEPTION, entry->line);
		return -EAGAIN;
	}
	return rc < 0 ? oh_scan_fail(reading->scan, rc, entry->line, error) : 0;
}

/* A file whose rules were all left out must not pass for an empty one. */
static int finish(struct oh_reading *reading, struct oh_error *error)
{
	const struct oh_read_report *report = &reading->scan->report;
	const char *hint = "";
	struct oh_error left_out;
	unsigned why = OH_OMIT_EXCEPTION;

	reading->stage = OH_DONE;
	if (reading->entries || reading->options.lenient ||
	    oh_report_left_out(report, why, &left_out) == 0)
		return 0;
	while (report->left_out[why].count == 0)
		why++;
	if (why == OH_OMIT_EXCEPTION && !reading->for_routes)
		hint = reading->options.allow ? "; its rules deny, so load it without 'allow'"
					      : "; to load what it lets through, add 'allow'";
	else if (why == OH_OMIT_DIRECTION)
		hint = reading->options.destination ? "; load it without 'dst'" : "; add 'dst'";
	oh_error_set(error, "read as %s, the file holds only %s%s", report->format,
		     left_out.message, hint);
	return oh_scan_fail(reading->scan, -ENODATA, report->left_out[why].line, error);
}

static int next_entry(struct oh_reading *reading, struct oh_error *error)
{
	int rc = oh_scan_next(reading->scan, &reading->entry, error);

	if (rc <= 0)
		return rc == 0 ? finish(reading, error) : rc;
	rc = judge(reading, error);
	if (rc < 0)
		return rc;
	reading->entries++;
	reading->masked += reading->entry.network.masked;
	reading->has_rest = true;
	return 1;
}

/* Moves the rest on past its next exception. What lay before that is the run. */
static void cut_run(struct oh_reading *reading)
{
	const struct oh_exception *exception =
		find_exception(reading, opposite(reading->wanted), NULL);
	const struct oh_exception *other = find_exception(reading, OH_EXCEPTED, NULL);

	if (other && (!exception || other->first < exception->first))
		exception = other;
	reading->run = reading->rest;
	reading->has_run = !exception || exception->first > reading->rest.first;
	reading->has_rest = exception && exception->last < reading->rest.last;
	if (exception) {
		reading->run.last = exception->first - 1;
		reading->rest.first = exception->last + 1;
	}
}

static int prepare(struct oh_reading *reading, struct oh_error *error)
{
	int rc = 0;

	while (rc == 0 && reading->stage < OH_READING)
		rc = reading->stage == OH_GATHERING ? gather(reading) : survey(reading);
	if (rc != -ENOMEM)
		return rc;
	reading->stage = OH_DONE;
	return oh_fail_memory(error);
}

int oh_reading_next(struct oh_reading *reading, struct oh_prefix *prefix, struct oh_error *error)
{
	uint64_t limit = oh_input_offset(reading->input) + OH_SKIP_MAX;

	if (OH_UNLIKELY(reading->stage != OH_READING)) {
		int rc = prepare(reading, error);

		if (rc < 0 || reading->stage == OH_DONE)
			return rc;
	}
	while (!reading->has_run) {
		int rc = reading->has_rest ? 1 : next_entry(reading, error);

		if (rc > 0)
			cut_run(reading);
		else if (rc != -EAGAIN)
			return rc;
		if (!reading->has_run && oh_input_offset(reading->input) >= limit)
			return -EAGAIN;
	}
	reading->has_run = oh_network_take(&reading->run, prefix);
	return 1;
}

void oh_reading_locate(const struct oh_reading *reading, struct oh_error *error)
{
	oh_error_prefix(error, "%s:%" PRIu64, oh_input_name(reading->input), reading->entry.line);
}

const struct oh_read_report *oh_reading_report(const struct oh_reading *reading)
{
	static const struct oh_read_report none = {"text"};

	return reading->scan && !reading->scan->surveying ? &reading->scan->report : &none;
}
