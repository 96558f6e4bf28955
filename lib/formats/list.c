/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/list.h"

#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/formats/reading.h"

struct oh_list_reader {
	struct oh_reading reading;
	struct oh_list_totals totals;
};

int oh_list_reader_next(struct oh_list_reader *reader, struct oh_prefix *prefix,
			struct oh_error *error)
{
	int rc = oh_reading_next(&reader->reading, prefix, error);

	reader->totals.entries = reader->reading.entries;
	reader->totals.prefixes += rc > 0;
	reader->totals.masked = reader->reading.masked;
	reader->totals.titles = oh_list_reader_report(reader)->left_out[OH_OMIT_TITLE].count;
	return rc;
}

int oh_list_reader_create(struct oh_input *input, struct oh_list_reader **result,
			  struct oh_error *error)
{
	struct oh_list_reader *reader = oh_alloc(sizeof(*reader));

	if (!reader) {
		oh_input_close(input);
		return oh_fail_memory(error);
	}
	reader->reading.input = input;
	*result = reader;
	return 0;
}

void oh_list_reader_configure(struct oh_list_reader *reader, const struct oh_read_options *options)
{
	reader->reading.options = *options;
}

int oh_list_reader_open(const char *path, struct oh_list_reader **reader, struct oh_error *error)
{
	struct oh_input *input;
	int rc = oh_input_open(path, &input, error);

	return rc < 0 ? rc : oh_list_reader_create(input, reader, error);
}

void oh_list_reader_close(struct oh_list_reader *reader)
{
	if (!reader)
		return;
	oh_reading_release(&reader->reading);
	oh_input_close(reader->reading.input);
	free(reader);
}

void oh_list_reader_locate(const struct oh_list_reader *reader, struct oh_error *error)
{
	oh_reading_locate(&reader->reading, error);
}

struct oh_progress oh_list_reader_progress(const struct oh_list_reader *reader)
{
	return oh_input_progress(reader->reading.input);
}

const struct oh_list_totals *oh_list_reader_totals(const struct oh_list_reader *reader)
{
	return &reader->totals;
}

const struct oh_read_report *oh_list_reader_report(const struct oh_list_reader *reader)
{
	return oh_reading_report(&reader->reading);
}
