/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/scan.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <xxhash.h>

#include "lib/base/mem.h"

#define QUEUE_MAX ((size_t)1 << 20)

struct oh_scan *oh_scan_create(struct oh_input *input, const struct oh_format *format)
{
	struct oh_scan *scan = oh_alloc(sizeof(*scan));

	if (!scan)
		return NULL;
	scan->state = oh_alloc(OH_MAX(format->state_size, 1));
	if (!scan->state) {
		free(scan);
		return NULL;
	}
	scan->format = format;
	scan->report.format = format->name;
	scan->precedence = format->precedence;
	scan->json.input = scan->rows.lines.input = input;
	scan->rows.titles = &scan->titles;
	return scan;
}

void oh_scan_destroy(struct oh_scan *scan)
{
	if (!scan)
		return;
	free(scan->queue);
	free(scan->state);
	free(scan);
}

uint64_t oh_scan_line(const struct oh_scan *scan)
{
	return scan->format->token ? scan->json.line + 1 : scan->rows.lines.number;
}

bool oh_scan_is_past_survey(const struct oh_scan *scan)
{
	return oh_input_offset(scan->json.input) > scan->evidence->size;
}

void oh_scan_count(struct oh_scan *scan, enum oh_omission why, uint64_t line)
{
	if (scan->report.left_out[why].count++ == 0)
		scan->report.left_out[why].line = line;
}

static void drop_queue(struct oh_scan *scan)
{
	scan->queued = scan->taken = 0;
	scan->held = false;
}

int oh_scan_omit(struct oh_scan *scan, enum oh_omission why)
{
	oh_scan_count(scan, why, scan->queued ? scan->queue[0].line : oh_scan_line(scan));
	drop_queue(scan);
	return 0;
}

int oh_scan_catch_all(struct oh_scan *scan, enum oh_verdict verdict)
{
	if (scan->surveying)
		scan->evidence->catch_all = verdict;
	oh_scan_count(scan, OH_OMIT_CATCH_ALL, oh_scan_line(scan));
	return 0;
}

void oh_scan_note(struct oh_scan *scan, const char *format, ...)
{
	va_list args;

	if (scan->report.note.message[0])
		return;
	va_start(args, format);
	vsnprintf(scan->report.note.message, sizeof(scan->report.note.message), format, args);
	va_end(args);
}

static void enter(struct oh_scan *scan, const char *name, bool is_list)
{
	struct oh_scope *scope = &scan->scope;

	if (scope->is_list == is_list && strncmp(scope->name, name, sizeof(scope->name) - 1) == 0)
		return;
	*scope = (struct oh_scope){.hash = XXH3_64bits(name, strlen(name)), .is_list = is_list};
	snprintf(scope->name, sizeof(scope->name), "%s", name);
}

void oh_scan_enter_list(struct oh_scan *scan, const char *name)
{
	enter(scan, name, true);
}

void oh_scan_enter_block(struct oh_scan *scan, const char *name)
{
	enter(scan, name, false);
}

void oh_scan_follow_sequence(struct oh_scan *scan, const char *word)
{
	uint32_t sequence;

	if (!oh_field_number(word, UINT32_MAX, &sequence))
		return;
	if (sequence < scan->scope.sequence)
		scan->precedence = OH_NONE_WINS;
	scan->scope.sequence = sequence;
}

/* Lists that have no verdicts are joined, unless their names tell of opposite purposes. */
static int check_scope(struct oh_scan *scan, enum oh_family family, enum oh_verdict verdict,
		       struct oh_error *error)
{
	struct oh_scope *scope = &scan->scope, *first = &scan->first_scopes[family];
	const struct oh_scope *other = first->checked ? first : &scan->first_scopes[!family];
	bool differs = other->checked && strcmp(other->name, scope->name) != 0;
	/* Unless the rules allow one of them, which then makes exceptions. */
	bool joins = differs && other->is_list && scope->is_list &&
		     (scan->format->is_filter ||
		      (verdict == OH_ALLOWED) == (other->verdict == OH_ALLOWED));

	scope->verdict = verdict;
	if (joins && !scan->for_routes &&
	    oh_name_is_welcoming(other->name) != oh_name_is_welcoming(scope->name))
		return oh_doubt(
			error,
			"by their names, '%s' and '%s' are not lists of one kind; export the "
			"one that is meant",
			other->name, scope->name);
	scope->checked = true;
	if (!first->checked) {
		*first = *scope;
	} else if (joins) {
		oh_scan_note(scan,
			     "the file has several lists, such as '%s' and '%s'; all were taken",
			     other->name, scope->name);
	}
	return 0;
}

int oh_scan_emit(struct oh_scan *scan, const struct oh_network *network, enum oh_verdict verdict,
		 struct oh_error *error)
{
	if (scan->scope.name[0] &&
	    !(scan->scope.checked && scan->first_scopes[network->family].checked) &&
	    check_scope(scan, network->family, verdict, error) < 0)
		return -EDOM;
	if (OH_UNLIKELY(scan->queued == scan->room)) {
		size_t room = OH_MAX(2 * scan->room, 16);
		struct oh_entry *queue;

		if (room > QUEUE_MAX)
			return oh_fail(error, EINVAL, "one rule has more than %zu addresses",
				       QUEUE_MAX);
		queue = oh_realloc_array(scan->queue, room, sizeof(*queue));
		if (!queue)
			return oh_fail_memory(error);
		scan->queue = queue;
		scan->room = room;
	}
	/* The copy that is surveyed starts with an empty line of its own. */
	scan->queue[scan->queued] = (struct oh_entry){
		*network, verdict, oh_scan_line(scan) - scan->surveying, scan->scope.hash,
		(oh_input_offset(scan->json.input) - scan->surveying) * QUEUE_MAX + scan->queued};
	scan->queued++;
	scan->last_family = network->family;
	scan->started = true;
	return 0;
}

int oh_scan_emit_words(struct oh_scan *scan, unsigned *at, enum oh_verdict verdict,
		       struct oh_error *error)
{
	struct oh_network network;
	int rc = oh_network_read(scan->words.list, scan->words.count, at, &network, error);

	return rc < 0 ? rc : oh_scan_emit(scan, &network, verdict, error);
}

int oh_scan_fail(struct oh_scan *scan, int rc, uint64_t line, struct oh_error *error)
{
	oh_error_prefix(error, "%s:%" PRIu64, oh_input_name(scan->json.input), line);
	if (rc != -EDOM)
		return rc;
	if (!scan->options->lenient)
		return -EINVAL;
	if (scan->report.left_out[OH_OMIT_DOUBT].count == 0 && error)
		scan->report.note = *error;
	oh_scan_count(scan, OH_OMIT_DOUBT, line);
	return -EAGAIN;
}

static int refuse_foreign(struct oh_scan *scan, struct oh_error *error)
{
	if (!scan->started && !oh_words_hold_address(&scan->words) &&
	    scan->titles++ < OH_TITLES_MAX)
		return oh_scan_omit(scan, OH_OMIT_TITLE);
	return oh_doubt(error, "the file's format is %s, in which '%.80s' is not understood",
			scan->format->name, oh_skip_blanks(scan->words.line));
}

/* These three return what the input says, and leave what the format says in `result`. */
static int read_line(struct oh_scan *scan, int *result, struct oh_error *error)
{
	int rc = scan->again ? 1 : oh_words_next(&scan->words, &scan->rows.lines, error);

	scan->again = false;
	if (rc > 0 && scan->words.count)
		*result = scan->format->line(scan, error);
	if (*result == OH_FOREIGN)
		*result = refuse_foreign(scan, error);
	return rc;
}

static int read_row(struct oh_scan *scan, int *result, struct oh_error *error)
{
	uint64_t titles = scan->titles;
	int rc = oh_rows_next(&scan->rows, error);

	if (scan->titles > titles)
		oh_scan_omit(scan, OH_OMIT_TITLE);
	if (rc > 0)
		*result = scan->format->row(scan, error);
	return rc;
}

static int read_token(struct oh_scan *scan, int *result, struct oh_error *error)
{
	int rc = oh_json_next(&scan->json, error);

	if (rc > 0)
		*result = scan->format->token(scan, rc, error);
	/* There is no next line to go on at. */
	scan->ended = rc == -EINVAL;
	return rc;
}

static int read_more(struct oh_scan *scan, struct oh_error *error)
{
	const struct oh_format *format = scan->format;
	int result = 0;
	int rc = format->row	? read_row(scan, &result, error)
		 : format->line ? read_line(scan, &result, error)
				: read_token(scan, &result, error);

	if (rc == 0) {
		scan->ended = true;
		scan->held = false;
		result = format->finish ? format->finish(scan, error) : 0;
	} else if (rc < 0 && rc != -EAGAIN) {
		drop_queue(scan);
		return rc;
	}
	if (OH_LIKELY(result == 0))
		return 0;
	drop_queue(scan);
	/* Faults of the input have their place already. */
	if (result != -EINVAL && result != -EDOM && result != -ENOMEM)
		return result;
	return oh_scan_fail(scan, result, oh_scan_line(scan), error);
}

int oh_scan_next(struct oh_scan *scan, struct oh_entry *entry, struct oh_error *error)
{
	if (scan->held || scan->taken == scan->queued) {
		int rc;

		if (scan->ended)
			return 0;
		if (!scan->held)
			drop_queue(scan);
		rc = read_more(scan, error);
		if (rc < 0)
			return rc;
		if (scan->held || scan->queued == 0)
			return scan->ended ? 0 : -EAGAIN;
	}
	*entry = scan->queue[scan->taken++];
	return 1;
}
