/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/routes.h"

#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/formats/route_source.h"

/* How many bytes one call may pass over without finding a route. */
#define SKIP_MAX 4096

struct oh_route_reader {
	struct oh_input *input;
	const struct oh_route_format *format;
	void *state;
	struct oh_route_totals totals;
};

int oh_route_reader_create(struct oh_input *input, struct oh_route_reader **result,
			   struct oh_error *error)
{
	struct oh_route_reader *reader = oh_alloc(sizeof(*reader));

	if (!reader) {
		oh_input_close(input);
		return oh_fail_memory(error);
	}
	reader->input = input;
	reader->format = oh_mrt_recognize(input) ? &oh_route_mrt : &oh_route_text;
	reader->state = reader->format->create(input, &reader->totals);
	if (!reader->state) {
		oh_route_reader_close(reader);
		return oh_fail_memory(error);
	}
	*result = reader;
	return 0;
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
	free(reader->state);
	oh_input_close(reader->input);
	free(reader);
}

int oh_route_reader_next(struct oh_route_reader *reader, struct oh_route_record *record,
			 struct oh_error *error)
{
	uint64_t limit = oh_input_offset(reader->input) + SKIP_MAX;
	int rc;

	do {
		*record = (struct oh_route_record){0};
		rc = reader->format->next(reader->state, record, error);
	} while (rc == -EAGAIN && oh_input_offset(reader->input) < limit);
	if (rc > 0) {
		reader->totals.records++;
		reader->totals.masked += oh_prefix_mask(&record->prefix);
	}
	return rc;
}

void oh_route_reader_locate(const struct oh_route_reader *reader, struct oh_error *error)
{
	reader->format->locate(reader->state, error);
}

struct oh_progress oh_route_reader_progress(const struct oh_route_reader *reader)
{
	return oh_input_progress(reader->input);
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
