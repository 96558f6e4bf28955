/* SPDX-License-Identifier: BSD-3-Clause */
#include "tests/unit/formats/describe.h"

#include "lib/formats/list.h"

struct oh_route_totals route_totals;
struct oh_route_record last_route;

static char result[1 << 16];

void describe_route(FILE *out, const struct oh_route_record *record)
{
	static const char *const types[] = {"", " blackhole", " unreachable", " prohibit",
					    " withdraw"};

	fprintf(out, "%s%s", oh_prefix_text(&record->prefix).s, types[record->type]);
	for (unsigned i = 0; i < record->hop_count; i++) {
		const struct oh_record_hop *hop = &record->hops[i];

		if (hop->has_gateway)
			fprintf(out, " via %s", oh_addr_text(&hop->gateway).s);
		if (hop->dev[0])
			fprintf(out, " dev %s", hop->dev);
		if (hop->weight != 1)
			fprintf(out, " weight %u", hop->weight);
	}
	if (record->metric)
		fprintf(out, " metric %u", record->metric);
	if (record->label_kind != OH_LABEL_NONE)
		fprintf(out, " %s %u", record->label_kind == OH_LABEL_AS ? "as" : "port",
			record->label);
	if (record->path_length)
		fprintf(out, " path %u", record->path_length);
}

static FILE *start(void)
{
	result[0] = '\0';
	return fmemopen(result, sizeof(result), "w");
}

const char *describe_routes(const void *data, size_t size)
{
	struct oh_route_reader *reader;
	struct oh_route_record record;
	struct oh_input *input;
	struct oh_error error;
	FILE *out;
	int rc;

	if (oh_input_open_memory(data, size, "f", &input, NULL) < 0 ||
	    oh_route_reader_create(input, &reader, NULL) < 0)
		return "! out of memory; ";
	out = start();
	do {
		rc = oh_route_reader_next(reader, &record, &error);
		if (rc > 0) {
			last_route = record;
			describe_route(out, &record);
			fputs("; ", out);
		} else if (rc < 0 && rc != -EAGAIN) {
			fprintf(out, "! %s; ", error.message);
		}
	} while (rc > 0 || rc == -EAGAIN || rc == -EINVAL);
	route_totals = *oh_route_reader_totals(reader);
	oh_route_reader_close(reader);
	fclose(out);
	return result;
}

const char *describe_list(const void *data, size_t size)
{
	struct oh_list_reader *reader;
	struct oh_prefix prefix;
	struct oh_input *input;
	struct oh_error error;
	FILE *out;
	int rc;

	if (oh_input_open_memory(data, size, "f", &input, NULL) < 0 ||
	    oh_list_reader_create(input, &reader, NULL) < 0)
		return "! out of memory; ";
	out = start();
	while ((rc = oh_list_reader_next(reader, &prefix, &error)) > 0 || rc == -EAGAIN)
		if (rc > 0)
			fprintf(out, "%s; ", oh_prefix_text(&prefix).s);
	if (rc < 0)
		fprintf(out, "! %s; ", error.message);
	oh_list_reader_close(reader);
	fclose(out);
	return result;
}
