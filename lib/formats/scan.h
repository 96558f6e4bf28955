/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One pass over a text file in one format. A format turns lines into entries, each a network with
 * the verdict that the file gives it; reading.c decides which of them count. Private to
 * lib/formats.
 */
#pragma once

#include "lib/formats/columns.h"
#include "lib/formats/field.h"
#include "lib/formats/json.h"
#include "lib/formats/routes.h"
#include "lib/formats/rows.h"
#include "lib/formats/verdict.h"
#include "lib/formats/words.h"

#define OH_NAME_SIZE 64
#define OH_SETS_MAX 64

/* A line that reads well, but may not mean what it seems to. Callers see -EINVAL. */
#define oh_doubt(error, ...) oh_fail(error, EDOM, __VA_ARGS__)
/* A line that is not of the format. It needs no message. */
#define OH_FOREIGN (-ENOMSG)

/* Which of two entries holds where they overlap. */
enum oh_precedence {
	OH_NARROWER_WINS,
	OH_FIRST_WINS,
	OH_ALLOW_WINS,
	OH_DENY_WINS,
	OH_NONE_WINS, /* the file does not show it */
};

struct oh_entry {
	struct oh_network network;
	enum oh_verdict verdict;
	uint64_t line;
	uint64_t scope; /* the hash of its name */
	uint64_t order; /* rises through the file, alike in each pass */
};

/* What a firewall's rules do with a named set. The highest counts. */
enum oh_set_use {
	OH_SET_UNUSED,
	OH_SET_OTHER,
	OH_SET_ALLOWED,
	OH_SET_DENIED,
};

/* What the survey of a file's beginning has found. The second pass goes on adding to the tally. */
struct oh_evidence {
	uint64_t size; /* of the beginning, in bytes */
	struct oh_tally tally;
	uint64_t verdicts[OH_VERDICTS];
	enum oh_verdict catch_all; /* of the last such rule */
	bool has_main_table;
	unsigned set_count;
	struct {
		char name[OH_NAME_SIZE];
		enum oh_set_use use;
	} sets[OH_SETS_MAX];
};

struct oh_scan {
	const struct oh_format *format;
	void *state; /* the format's own; starts zeroed */
	bool for_routes, surveying;
	const struct oh_read_options *options;
	struct oh_evidence *evidence;
	struct oh_read_report report;
	enum oh_precedence precedence;

	/* The entries of the present line. While `held`, later lines may still change them. */
	struct oh_entry *queue;
	size_t queued, taken, room;
	bool held;
	bool again; /* the line ended what was held, and is still to be read itself */
	bool started, ended;
	uint64_t titles;

	/* What the queued entries share as routes. */
	struct oh_route_record route;
	struct oh_route_extras extras;
	struct oh_record_hop hops[OH_RECORD_HOPS_MAX];
	enum oh_family last_family; /* for a "default" that shows no family of its own */

	/* The set, chain or block that entries now come from, and the first of each family. */
	struct oh_scope {
		char name[OH_NAME_SIZE];
		uint64_t hash;
		bool is_list, checked;
		enum oh_verdict verdict; /* of its first entry */
		uint32_t sequence;	 /* of its last rule */
	} scope, first_scopes[OH_FAMILIES];

	struct oh_json json;
	struct oh_rows rows; /* its `lines` serve `words` too */
	struct oh_words words;
};

enum oh_claim {
	OH_NOT_MINE,
	OH_EITHER, /* plain text has such lines too */
	OH_HINTS,  /* it would open the format, but may be a title above plain rows */
	OH_MINE,
	OH_OPENS, /* the plain lines that follow are the format's too */
};

/* Its functions return 0, or an error. Those of -EINVAL and of doubt need not name the place. */
struct oh_format {
	const char *name;
	enum oh_precedence precedence;
	bool is_filter; /* of routes: "permit" makes a member, and lets no packet through */
	size_t state_size;
	/* Judges `scan->words`; or for JSON, the key that was just read. */
	enum oh_claim (*claim)(const struct oh_scan *scan);

	/* A format has one of these: for `scan->words`, for `scan->rows`, or for `scan->json`. */
	int (*line)(struct oh_scan *scan, struct oh_error *error);
	int (*row)(struct oh_scan *scan, struct oh_error *error);
	int (*token)(struct oh_scan *scan, enum oh_json_token token, struct oh_error *error);

	int (*finish)(struct oh_scan *scan, struct oh_error *error); /* may be NULL */
};

/* Starts a pass over `input`, which stays the caller's. NULL when out of memory. */
struct oh_scan *oh_scan_create(struct oh_input *input, const struct oh_format *format);
void oh_scan_destroy(struct oh_scan *scan);
/*
 * Reads at most a line or a token. Returns 1 and an entry, 0 at the end, -EAGAIN, or an error that
 * names its place. After -EINVAL it can go on.
 */
int oh_scan_next(struct oh_scan *scan, struct oh_entry *entry, struct oh_error *error);
/* Gives a failure at `line` its place. With `lenient`, a doubt is noted and becomes -EAGAIN. */
int oh_scan_fail(struct oh_scan *scan, int rc, uint64_t line, struct oh_error *error);

/* For formats. */

uint64_t oh_scan_line(const struct oh_scan *scan);
bool oh_scan_is_past_survey(const struct oh_scan *scan);
int oh_scan_emit(struct oh_scan *scan, const struct oh_network *network, enum oh_verdict verdict,
		 struct oh_error *error);
/* Emits the network at `words[*at]`, and moves `at` past it. */
int oh_scan_emit_words(struct oh_scan *scan, unsigned *at, enum oh_verdict verdict,
		       struct oh_error *error);
/* Counts one thing as left out, drops what is queued, and returns 0. */
int oh_scan_omit(struct oh_scan *scan, enum oh_omission why);
/* Counts only. */
void oh_scan_count(struct oh_scan *scan, enum oh_omission why, uint64_t line);
/* A rule for all addresses, such as "deny all". It is left out. */
int oh_scan_catch_all(struct oh_scan *scan, enum oh_verdict verdict);
/* A reply has room for one note: the first. */
void oh_scan_note(struct oh_scan *scan, const char *format, ...) OH_PRINTF(2, 3);

/* Entries now come from a list that has a name, or from one of several blocks of rules. */
void oh_scan_enter_list(struct oh_scan *scan, const char *name);
void oh_scan_enter_block(struct oh_scan *scan, const char *name);
/* If `word` numbers a rule lower than the last, the lines are not in the order that they count in.
 */
void oh_scan_follow_sequence(struct oh_scan *scan, const char *word);
