/* SPDX-License-Identifier: BSD-3-Clause */
/* Prints what a reader makes of a file, for the system tests to compare with other programs. */
#include <inttypes.h>

#include "lib/formats/list.h"
#include "tests/unit/formats/describe.h"

static void print_report(const struct oh_read_report *report)
{
	struct oh_error left_out;

	oh_report_left_out(report, 0, &left_out);
	fprintf(stderr, "format: %s\nleft out: %s\nnote: %s\n", report->format, left_out.message,
		report->note.message);
}

static int print_routes(const char *path, const struct oh_read_options *options,
			struct oh_error *error)
{
	struct oh_route_reader *reader;
	struct oh_route_record record;
	int rc = oh_route_reader_open(path, &reader, error);

	if (rc < 0)
		return rc;
	oh_route_reader_configure(reader, options);
	while ((rc = oh_route_reader_next(reader, &record, error)) > 0 || rc == -EAGAIN) {
		if (rc < 0)
			continue;
		if (record.origin != OH_RECORD_PLAIN)
			printf("%" PRIu64 " %s ", record.time, oh_addr_text(&record.peer).s);
		describe_route(stdout, &record);
		putchar('\n');
	}
	if (rc == 0)
		print_report(oh_route_reader_report(reader));
	oh_route_reader_close(reader);
	return rc;
}

static int print_list(const char *path, const struct oh_read_options *options,
		      struct oh_error *error)
{
	struct oh_list_reader *reader;
	struct oh_prefix prefix;
	int rc = oh_list_reader_open(path, &reader, error);

	if (rc < 0)
		return rc;
	oh_list_reader_configure(reader, options);
	while ((rc = oh_list_reader_next(reader, &prefix, error)) > 0 || rc == -EAGAIN)
		if (rc > 0)
			puts(oh_prefix_text(&prefix).s);
	if (rc == 0)
		print_report(oh_list_reader_report(reader));
	oh_list_reader_close(reader);
	return rc;
}

int main(int argc, char **argv)
{
	struct oh_read_options options = {0};
	struct oh_error error;
	int rc;

	if (argc < 3) {
		fputs("usage: read_file routes|list FILE [allow] [dst] [force] [lenient]\n",
		      stderr);
		return 2;
	}
	for (int i = 3; i < argc; i++) {
		options.allow |= strcmp(argv[i], "allow") == 0;
		options.destination |= strcmp(argv[i], "dst") == 0;
		options.force |= strcmp(argv[i], "force") == 0;
		options.lenient |= strcmp(argv[i], "lenient") == 0;
	}
	if (strcmp(argv[1], "list") == 0)
		rc = print_list(argv[2], &options, &error);
	else
		rc = print_routes(argv[2], &options, &error);
	if (rc < 0)
		fprintf(stderr, "%s\n", error.message);
	return rc < 0;
}
