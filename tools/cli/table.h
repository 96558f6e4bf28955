/* SPDX-License-Identifier: BSD-3-Clause */
/* JSON objects as an aligned table on standard output, with a column for each key. */
#pragma once

#include <jansson.h>

#include "lib/base/util.h"

#define TABLE_COLUMNS_MAX 48

/*
 * Starts zeroed. The first rows are held back to size the columns; later ones stream, and widen a
 * column from there on if they must.
 */
struct table {
	unsigned indent;
	json_t *held;
	bool streaming;
	unsigned count;
	struct table_column {
		char key[48];
		int width;
		bool has_text; /* else it holds numbers, set flush right */
	} columns[TABLE_COLUMNS_MAX];
};

void table_add(struct table *table, json_t *row);
/* Prints what is held, and leaves the table zeroed. */
void table_end(struct table *table);

/* A value for people. The text lasts until the next call. */
const char *table_cell(json_t *value);
/* The columns of a terminal that `text` fills. */
int table_width(const char *text);
