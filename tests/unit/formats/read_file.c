/* SPDX-License-Identifier: BSD-3-Clause */
/* Prints what a reader makes of a file, for the system tests to compare with other programs. */
#include <inttypes.h>

#include "lib/formats/list.h"
#include "tests/unit/formats/describe.h"

static int print_route(void *context OH_UNUSED, const struct oh_route_record *record)
{
	if (record->origin != OH_RECORD_PLAIN)
		printf("%" PRIu64 " %s ", record->time, oh_addr_text(&record->peer).s);
	describe_route(stdout, record);
	putchar('\n');
	return 0;
}

static int print_list(const char *path, struct oh_error *error)
{
	struct oh_list_reader *reader;
	struct oh_prefix prefix;
	int rc = oh_list_reader_open(path, &reader, error);

	if (rc < 0)
		return rc;
	while ((rc = oh_list_reader_next(reader, &prefix, error)) > 0 || rc == -EAGAIN)
		if (rc > 0)
			puts(oh_prefix_text(&prefix).s);
	oh_list_reader_close(reader);
	return rc;
}

int main(int argc, char **argv)
{
	struct oh_error error;
	int rc;

	if (argc != 3) {
		fputs("usage: read_file routes|list FILE\n", stderr);
		return 2;
	}
	if (strcmp(argv[1], "list") == 0)
		rc = print_list(argv[2], &error);
	else
		rc = oh_route_file_read(argv[2], print_route, NULL, &error);
	if (rc < 0)
		fprintf(stderr, "%s\n", error.message);
	return rc < 0;
}
