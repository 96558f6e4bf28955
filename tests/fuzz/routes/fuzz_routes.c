/* SPDX-License-Identifier: BSD-3-Clause */
/* Whatever the bytes, each record is well formed and each error names its place. */
#include "lib/formats/routes.h"
#include "tests/fuzz/fuzz.h"

static void check_record(struct oh_route_record *record)
{
	FUZZ_CHECK(record->prefix.addr.family < OH_FAMILIES);
	FUZZ_CHECK(record->prefix.length <= oh_family_bits(record->prefix.addr.family));
	FUZZ_CHECK(!oh_prefix_mask(&record->prefix));
	FUZZ_CHECK(record->hop_count <=
		   (record->type == OH_RECORD_UNICAST ? OH_RECORD_HOPS_MAX : 0));
	for (unsigned i = 0; i < record->hop_count; i++) {
		const struct oh_record_hop *hop = &record->hops[i];

		FUZZ_CHECK(hop->weight > 0 && hop->dev[sizeof(hop->dev) - 1] == '\0');
		FUZZ_CHECK(hop->has_gateway || hop->dev[0]);
		FUZZ_CHECK(hop->has_gateway != oh_addr_equal(&hop->gateway, &(struct oh_addr){0}));
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct oh_route_reader *reader;
	struct oh_input *input;
	int rc = 1;

	FUZZ_CHECK(oh_input_open_memory(data, size, "f", &input, NULL) == 0);
	FUZZ_CHECK(oh_route_reader_create(input, &reader, NULL) == 0);
	for (unsigned i = 0; i < FUZZ_STEPS_MAX && (rc > 0 || rc == -EINVAL || rc == -EAGAIN);
	     i++) {
		struct oh_route_record record;
		struct oh_error error = {""};

		rc = oh_route_reader_next(reader, &record, &error);
		if (rc > 0)
			check_record(&record);
		else if (rc < 0 && rc != -EAGAIN)
			FUZZ_CHECK(strncmp(error.message, "f:", 2) == 0);
	}
	oh_route_reader_close(reader);
	return 0;
}
