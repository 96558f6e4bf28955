/* SPDX-License-Identifier: BSD-3-Clause */
/* Rows, as aligned text or as lines of JSON. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "tools/bench/bench.h"

/* Enough for any byte count to be exact, and few enough to hide binary fractions. */
#define JSON_DIGITS 12
#define TEXT_DIGITS 4
#define TEXT_COLUMNS "%-34s %-12s %10s %10s %7s %5s  %s"

struct figure {
	char s[32];
};

static bool as_json;
static bool heading_printed;
static uint64_t wrong_answers;

void bench_report_begin(bool json)
{
	as_json = json;
}

uint64_t bench_wrong_answers(void)
{
	return wrong_answers;
}

void bench_note(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vfprintf(stderr, format, arguments);
	va_end(arguments);
	fputc('\n', stderr);
}

/* 0 where there is nothing to divide by. */
static double ratio_of(const struct bench_row *row)
{
	double ratio = row->lower_is_better ? row->peer / row->ours : row->ours / row->peer;

	return row->peer_name && isfinite(ratio) ? ratio : 0;
}

/* JSON has no NaN. */
static json_t *number(double value)
{
	return isfinite(value) ? json_real(value) : json_null();
}

static void print_json(const char *name, const struct bench_row *row)
{
	json_t *line = json_pack("{ss ss so so ss so sI}", "name", name, "unit",
				 row->unit ? row->unit : "", "ours", number(row->ours), "peer",
				 number(row->peer_name ? row->peer : 0), "peer_name",
				 row->peer_name ? row->peer_name : "", "ratio",
				 number(ratio_of(row)), "wrong", (json_int_t)row->wrong);

	if (row->extra)
		json_object_update(line, row->extra);
	json_dumpf(line, stdout, JSON_COMPACT | JSON_REAL_PRECISION(JSON_DIGITS));
	json_decref(line);
}

static struct figure figure_of(double value)
{
	struct figure figure;

	if (fabs(value) >= 1000 && fabs(value) < 1e15)
		snprintf(figure.s, sizeof(figure.s), "%.0f", value);
	else
		snprintf(figure.s, sizeof(figure.s), "%.*g", TEXT_DIGITS, value);
	return figure;
}

static void print_extra(json_t *extra)
{
	const char *key;
	json_t *value;

	json_object_foreach(extra, key, value) {
		printf("  %s=", key);
		if (json_is_real(value))
			fputs(figure_of(json_real_value(value)).s, stdout);
		else
			json_dumpf(value, stdout,
				   JSON_COMPACT | JSON_ENCODE_ANY |
					   JSON_REAL_PRECISION(TEXT_DIGITS));
	}
}

static void print_text(const char *name, const struct bench_row *row)
{
	char ratio[32] = "-", wrong[32];

	if (!heading_printed)
		printf(TEXT_COLUMNS "\n", "name", "unit", "ours", "peer", "ratio", "wrong",
		       "against");
	heading_printed = true;
	if (ratio_of(row) != 0)
		snprintf(ratio, sizeof(ratio), "%.2f", ratio_of(row));
	snprintf(wrong, sizeof(wrong), "%ju", (uintmax_t)row->wrong);
	printf(TEXT_COLUMNS, name, row->unit ? row->unit : "", figure_of(row->ours).s,
	       row->peer_name ? figure_of(row->peer).s : "-", ratio, wrong,
	       row->peer_name ? row->peer_name : "-");
	print_extra(row->extra);
}

void bench_report(const struct bench_row *row, const char *format, ...)
{
	va_list arguments;
	char name[128];

	va_start(arguments, format);
	vsnprintf(name, sizeof(name), format, arguments);
	va_end(arguments);

	if (as_json)
		print_json(name, row);
	else
		print_text(name, row);
	putchar('\n');
	fflush(stdout);
	wrong_answers += row->wrong;
	json_decref(row->extra);
}
