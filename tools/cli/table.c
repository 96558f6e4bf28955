/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/cli/table.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <wchar.h>

#include "app/command/words.h"

#define ROWS_HELD 1000
#define GAP 2

static struct {
	char text[4 * COMMAND_LINE_MAX];
	size_t length;
} cell;

/* Names can come from the kernel or from files, so no byte of theirs may steer the terminal. */
static void put(const char *text)
{
	while (*text && cell.length + 4 < sizeof(cell.text)) {
		unsigned length = words_char_length(text);

		memcpy(&cell.text[cell.length], length ? text : "?", OH_MAX(length, 1));
		cell.length += OH_MAX(length, 1);
		text += OH_MAX(length, 1);
	}
}

static void put_value(json_t *value)
{
	const char *key, *separator = "";
	char number[32];
	json_t *item;
	size_t index;

	if (json_is_string(value)) {
		put(json_string_value(value));
	} else if (json_is_integer(value)) {
		snprintf(number, sizeof(number), "%lld", json_integer_value(value));
		put(number);
	} else if (json_is_real(value)) {
		double real = json_real_value(value);

		snprintf(number, sizeof(number), real < 0.1 && real > 0 ? "%.2g" : "%.2f", real);
		put(number);
	} else if (json_is_boolean(value)) {
		put(json_is_true(value) ? "yes" : "no");
	} else if (json_array_size(value)) {
		json_array_foreach(value, index, item) {
			put(index ? ", " : "");
			put_value(item);
		}
	} else if (json_object_size(value)) {
		json_object_foreach(value, key, item) {
			put(separator);
			put(key);
			put(" ");
			put_value(item);
			separator = " ";
		}
	} else {
		put("-");
	}
}

const char *table_cell(json_t *value)
{
	cell.length = 0;
	put_value(value);
	cell.text[cell.length] = '\0';
	return cell.text;
}

int table_width(const char *text)
{
	int width = 0;

	while (*text) {
		unsigned length = OH_MAX(words_char_length(text), 1);
		mbstate_t state = {0};
		wchar_t wide;
		bool known = length > 1 && mbrtowc(&wide, text, length, &state) == length;

		width += known && wcwidth(wide) >= 0 ? wcwidth(wide) : 1;
		text += length;
	}
	return width;
}

static struct table_column *find_column(struct table *table, const char *key)
{
	struct table_column *column = table->columns;

	for (; column < table->columns + table->count; column++)
		if (strcmp(column->key, key) == 0)
			return column;
	if (table->count == TABLE_COLUMNS_MAX || strlen(key) >= sizeof(column->key))
		return NULL;
	table->count++;
	column->width = snprintf(column->key, sizeof(column->key), "%s", key);
	return column;
}

static void measure(struct table *table, json_t *row)
{
	const char *key;
	json_t *value;

	json_object_foreach(row, key, value) {
		struct table_column *column = find_column(table, key);
		int width = table_width(table_cell(value));

		if (!column)
			continue;
		column->width = OH_MAX(column->width, width);
		column->has_text |= !json_is_number(value) && !json_is_null(value);
	}
}

/* Prints the heading if `row` is NULL. */
static void print_row(const struct table *table, json_t *row)
{
	int blanks = table->indent;

	for (unsigned i = 0; i < table->count; i++) {
		struct table_column column = table->columns[i];
		const char *text = row ? table_cell(json_object_get(row, column.key)) : column.key;
		int spare = column.width - table_width(text);

		for (char *c = column.key; !row && *c; c++)
			*c = toupper((uint8_t)*c);
		printf("%*s%s", blanks + (column.has_text ? 0 : spare), "", text);
		blanks = GAP + (column.has_text ? spare : 0);
	}
	putchar('\n');
}

static void release_held(struct table *table)
{
	size_t index;
	json_t *row;

	if (!table->held)
		return;
	print_row(table, NULL);
	json_array_foreach(table->held, index, row)
		print_row(table, row);
	json_decref(table->held);
	table->held = NULL;
	table->streaming = true;
}

void table_add(struct table *table, json_t *row)
{
	unsigned columns = table->count;

	measure(table, row);
	if (!table->streaming && !table->held)
		table->held = json_array();
	if (!table->streaming && json_array_size(table->held) < ROWS_HELD &&
	    json_array_append(table->held, row) == 0)
		return;
	if (table->held)
		release_held(table);
	else if (table->count != columns)
		print_row(table, NULL);
	print_row(table, row);
}

void table_end(struct table *table)
{
	release_held(table);
	*table = (struct table){0};
}
