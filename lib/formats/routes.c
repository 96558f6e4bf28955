/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/routes.h"

#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/formats/reading.h"
#include "lib/formats/route_mrt.h"

/* Programs built against the first release allocate it. */
_Static_assert(offsetof(struct oh_route_record, label) == 24, "`joins` lies in what was padding");

struct oh_route_reader {
	struct oh_reading reading;
	struct oh_mrt *mrt; /* NULL for text */
	struct oh_route_totals totals;
	struct oh_read_report mrt_report;
};

int oh_route_reader_create(struct oh_input *input, struct oh_route_reader **result,
			   struct oh_error *error)
{
	struct oh_route_reader *reader = oh_alloc(sizeof(*reader));

	if (!reader) {
		oh_input_close(input);
		return oh_fail_memory(error);
	}
	reader->reading.input = input;
	reader->reading.for_routes = true;
	if (oh_mrt_recognize(input) && !(reader->mrt = oh_mrt_create(input, &reader->totals))) {
		oh_route_reader_close(reader);
		return oh_fail_memory(error);
	}
	reader->mrt_report.format = "mrt";
	reader->totals.format = oh_route_reader_report(reader)->format;
	*result = reader;
	return 0;
}

void oh_route_reader_configure(struct oh_route_reader *reader,
			       const struct oh_read_options *options)
{
	reader->reading.options = *options;
}

int oh_route_reader_open(const char *path, struct oh_route_reader **reader, struct oh_error *error)
{
	struct oh_input *input;
	int rc = oh_input_open(path, &input, error);

	return rc < 0 ? rc : oh_route_reader_create(input, reader, error);
}

void oh_route_reader_close(struct oh_route_reader *reader)
{
	if (!reader)
		return;
	free(reader->mrt);
	oh_reading_release(&reader->reading);
	oh_input_close(reader->reading.input);
	free(reader);
}

static int next_of_mrt(struct oh_route_reader *reader, struct oh_route_record *record,
		       struct oh_error *error)
{
	uint64_t limit = oh_input_offset(reader->reading.input) + OH_SKIP_MAX;
	int rc;

	do {
		*record = (struct oh_route_record){0};
		rc = oh_mrt_next(reader->mrt, record, error);
	} while (rc == -EAGAIN && oh_input_offset(reader->reading.input) < limit);
	reader->totals.masked += rc > 0 && oh_prefix_mask(&record->prefix);
	reader->mrt_report.left_out[OH_OMIT_FOREIGN_ROUTE].count = reader->totals.skipped;
	return rc;
}

static int next_of_text(struct oh_route_reader *reader, struct oh_route_record *record,
			struct oh_error *error)
{
	struct oh_route_totals *totals = &reader->totals;
	struct oh_prefix prefix;
	int rc = oh_reading_next(&reader->reading, &prefix, error);
	const struct oh_read_report *report = oh_reading_report(&reader->reading);

	if (rc > 0) {
		*record = reader->reading.scan->route;
		record->prefix = prefix;
	}
	totals->format = report->format;
	totals->masked = reader->reading.masked;
	totals->titles = report->left_out[OH_OMIT_TITLE].count;
	totals->skipped = 0;
	for (unsigned why = OH_OMIT_TITLE + 1; why < OH_OMISSIONS; why++)
		totals->skipped += report->left_out[why].count;
	return rc;
}

int oh_route_reader_next(struct oh_route_reader *reader, struct oh_route_record *record,
			 struct oh_error *error)
{
	int rc = reader->mrt ? next_of_mrt(reader, record, error)
			     : next_of_text(reader, record, error);

	reader->totals.records += rc > 0;
	return rc;
}

const struct oh_route_extras *oh_route_reader_extras(const struct oh_route_reader *reader)
{
	static const struct oh_route_extras none;

	return reader->mrt || !reader->reading.scan ? &none : &reader->reading.scan->extras;
}

void oh_route_reader_locate(const struct oh_route_reader *reader, struct oh_error *error)
{
	if (reader->mrt)
		oh_mrt_locate(reader->mrt, error);
	else
		oh_reading_locate(&reader->reading, error);
}

struct oh_progress oh_route_reader_progress(const struct oh_route_reader *reader)
{
	return oh_input_progress(reader->reading.input);
}

const struct oh_read_report *oh_route_reader_report(const struct oh_route_reader *reader)
{
	return reader->mrt ? &reader->mrt_report : oh_reading_report(&reader->reading);
}

const struct oh_route_totals *oh_route_reader_totals(const struct oh_route_reader *reader)
{
	return &reader->totals;
}

int oh_route_file_read(const char *path, oh_route_visitor *visit, void *context,
		       struct oh_error *error)
{
	struct oh_route_reader *reader;
	struct oh_route_record record;
	int rc = oh_route_reader_open(path, &reader, error);

	if (rc < 0)
		return rc;
	while ((rc = oh_route_reader_next(reader, &record, error)) > 0 || rc == -EAGAIN) {
		if (rc > 0 && (rc = visit(context, &record)) < 0) {
			oh_error_set(error, "%s", strerror(-rc));
			oh_route_reader_locate(reader, error);
			break;
		}
	}
	oh_route_reader_close(reader);
	return rc;
}
