/* SPDX-License-Identifier: BSD-3-Clause */
/* What an operator sees: the log, the service's status, and a file of metrics. */
#pragma once

#include <jansson.h>

#include "tools/flowspec/rule.h"

enum part {
	PART_BIRD,
	PART_ROUTER,
	PART_LIST,
	PART_METRICS,
	PARTS,
};

struct report {
	const char *list;
	const char *metrics; /* NULL, or the file's path */
	struct oh_error troubles[PARTS];
	json_t *refusals; /* of the rules that are refused now, by their text */
	size_t rules, refused;
	uint64_t refusals_total, loads;
	bool published, ended;
};

void report_log(const char *format, ...) OH_PRINTF(1, 2);
/* `error` is NULL if the part works. A trouble is logged when it begins, and when it ends. */
void report_part(struct report *report, enum part part, const struct oh_error *error);
/* Logs each refusal that is new, and the totals. */
void report_rules(struct report *report, const struct rules *rules);
/* Updates the status and the metrics, if anything has changed. */
void report_publish(struct report *report);
/* Says so one last time, and frees what it holds. */
void report_end(struct report *report);
