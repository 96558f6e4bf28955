/* SPDX-License-Identifier: BSD-3-Clause */
/* Prometheus's names and units for the numbers in the `stats` reply. */
#pragma once

enum metric_unit {
	UNIT_PLAIN,
	UNIT_CYCLES,
	UNIT_MICROSECONDS,
};

struct metric {
	const char *key;  /* NULL ends a list */
	const char *name; /* after "onehop_"; a counter's ends in "_total" */
	const char *help;
	enum metric_unit unit;
	const char *by; /* if the key holds an object: a further label, for the names in that */
};

/* A part of the reply: one object or, given a label, many, in an array or by name. */
struct metric_section {
	const char *key;	       /* NULL for the reply itself */
	const struct metric *metrics;  /* NULL ends a list */
	const char *label, *label_key; /* the second names the label's value in an array's rows */
};
