/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/cli/render.h"

#include <stdio.h>
#include <string.h>

#include "tools/cli/table.h"

#define INDENT 2
#define COLUMNS_THAT_FIT 16 /* a row with more is printed downwards */

static struct table listing;
static json_int_t rows;

static bool is_route(json_t *object)
{
	return json_is_string(json_object_get(object, "prefix")) &&
	       json_is_string(json_object_get(object, "type"));
}

/* Prints " key value" for each member that says something. */
static void print_pairs(json_t *object)
{
	const char *key;
	json_t *value;

	json_object_foreach(object, key, value) {
		if (json_is_true(value))
			printf(" %s", key);
		else if (!json_is_null(value) && !json_is_false(value))
			printf(" %s %s", key, table_cell(value));
	}
}

/* As `ip route` prints it, which `route load` reads back. */
static void print_route(json_t *route)
{
	json_t *nexthops = json_object_get(route, "nexthops"), *nexthop;
	json_t *resolved = json_incref(json_object_get(route, "resolved"));
	const char *type = json_string_value(json_object_get(route, "type"));
	const char *prefix = json_string_value(json_object_get(route, "prefix"));
	size_t index;

	if (strcmp(type, "unicast") != 0 && strcmp(type, "vrf") != 0)
		printf("%s %s", type, prefix);
	else if (json_array_size(nexthops) != 1)
		fputs(prefix, stdout);
	else
		printf("%-*s", strchr(prefix, ':') ? 24 : 18, prefix);
	if (json_array_size(nexthops) == 1) {
		json_object_del(json_array_get(nexthops, 0), "inactive"); /* the route says it */
		print_pairs(json_array_get(nexthops, 0));
	}
	json_incref(nexthops);
	json_object_del(route, "prefix");
	json_object_del(route, "type");
	json_object_del(route, "nexthops");
	json_object_del(route, "resolved");
	if (json_integer_value(json_object_get(route, "metric")) == 0)
		json_object_del(route, "metric");
	if (strcmp(table_cell(json_object_get(route, "source")), "static") == 0)
		json_object_del(route, "source");
	print_pairs(route);
	if (json_array_size(nexthops) > 1) {
		json_array_foreach(nexthops, index, nexthop) {
			fputs("\n\tnexthop", stdout);
			print_pairs(nexthop);
		}
	}
	json_array_foreach(resolved, index, nexthop) {
		fputs(index ? "," : "  #", stdout);
		print_pairs(nexthop);
	}
	putchar('\n');
	json_decref(resolved);
	json_decref(nexthops);
}

/* Whether `value` is an object, or array, of objects that hold no further object. */
static bool is_table(json_t *value)
{
	const char *key, *column;
	json_t *row, *cell;

	if (json_is_array(value))
		return json_is_object(json_array_get(value, 0));
	json_object_foreach(value, key, row) {
		if (!json_is_object(row))
			return false;
		json_object_foreach(row, column, cell)
			if (json_is_object(cell))
				return false;
	}
	return json_object_size(value) > 0;
}

static void print_table(json_t *value, unsigned indent)
{
	struct table table = {.indent = indent};
	const char *key;
	size_t index;
	json_t *row;

	json_array_foreach(value, index, row)
		table_add(&table, row);
	json_object_foreach(value, key, row) {
		json_t *named = json_pack("{ss}", "", key);

		json_object_update(named, row);
		table_add(&table, named);
		json_decref(named);
	}
	table_end(&table);
}

static bool is_section(json_t *value)
{
	return json_object_size(value) || is_table(value);
}

static void print_members(json_t *object, unsigned indent)
{
	const char *key;
	json_t *value;
	int width = 0;

	json_object_foreach(object, key, value)
		if (!is_section(value))
			width = OH_MAX(width, table_width(key));
	json_object_foreach(object, key, value) {
		printf("%*s%s", indent, "", key);
		if (!is_section(value)) {
			printf("%*s  %s\n", width - table_width(key), "", table_cell(value));
			continue;
		}
		puts(":");
		if (is_table(value))
			print_table(value, indent + INDENT);
		else
			print_members(value, indent + INDENT);
	}
}

static void print_record(json_t *row)
{
	if (rows > 1)
		putchar('\n');
	print_members(row, 0);
}

void render_row(json_t *row)
{
	json_t *command = json_object_get(row, "command");

	rows++;
	if (is_route(row))
		print_route(row);
	else if (command && json_object_size(row) == 1)
		puts(table_cell(command));
	else if (json_object_size(row) > COLUMNS_THAT_FIT)
		print_record(row);
	else
		table_add(&listing, row);
}

void render_end_listing(void)
{
	if (rows)
		table_end(&listing);
	rows = 0;
}

void render_reply(json_t *reply)
{
	json_t *rest = json_copy(reply);

	json_object_del(rest, "ok");
	json_object_del(rest, "error");
	json_object_del(rest, "warning");
	if (json_integer_value(json_object_get(rest, "count")) == rows)
		json_object_del(rest, "count");
	render_end_listing();
	if (json_object_size(rest) == 1 && json_is_null(json_object_get(rest, "prefix")))
		puts("no route");
	else if (is_route(rest) && !json_object_get(rest, "verdict"))
		print_route(rest);
	else
		print_members(rest, 0);
	json_decref(rest);
}

void render_progress(json_t *progress)
{
	static bool drawn;
	double done = json_number_value(json_object_get(progress, "done"));
	double total = json_number_value(json_object_get(progress, "total"));
	json_t *unit = json_object_get(progress, "unit");
	const char *key;
	json_t *count;

	if (drawn)
		fputs("\r\033[K", stderr);
	drawn = progress != NULL;
	if (!progress)
		return;
	if (total > 0)
		fprintf(stderr, "%3.0f%%  ", 100 * OH_MIN(done / total, 1));
	if (!unit || strcmp(table_cell(unit), "bytes") == 0)
		fprintf(stderr, "%.1f MB", done / 1e6);
	else
		fprintf(stderr, "%.0f %s", done, table_cell(unit));
	json_object_foreach(progress, key, count)
		if (json_is_integer(count) && strcmp(key, "done") != 0 && strcmp(key, "total") != 0)
			fprintf(stderr, "  %s %s", table_cell(count), key);
}
