/* SPDX-License-Identifier: BSD-3-Clause */
/* Whatever the bytes, each prefix of a list is well formed and an error names its place. */
#include "lib/formats/list.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	/* The size chooses the options, so that a seed is a plain file. */
	struct oh_read_options options = {size % 5 == 1, size % 7 == 1, size % 11 == 1, size % 2};
	struct oh_error error = {""};
	struct oh_list_reader *reader;
	struct oh_prefix prefix;
	struct oh_input *input;
	uint64_t masked = 0;
	int rc = 1;

	FUZZ_CHECK(oh_input_open_memory(data, size, "f", &input, NULL) == 0);
	FUZZ_CHECK(oh_list_reader_create(input, &reader, NULL) == 0);
	oh_list_reader_configure(reader, &options);
	for (unsigned i = 0; i < FUZZ_STEPS_MAX && (rc > 0 || rc == -EAGAIN); i++) {
		rc = oh_list_reader_next(reader, &prefix, &error);
		if (rc <= 0)
			continue;
		FUZZ_CHECK(options.force || prefix.length > 0 ||
			   oh_list_reader_totals(reader)->masked == masked);
		masked = oh_list_reader_totals(reader)->masked;
		FUZZ_CHECK(prefix.addr.family < OH_FAMILIES);
		FUZZ_CHECK(prefix.length <= oh_family_bits(prefix.addr.family));
		FUZZ_CHECK(!oh_prefix_mask(&prefix));
	}
	FUZZ_CHECK(rc >= 0 || rc == -EAGAIN || strncmp(error.message, "f:", 2) == 0);
	oh_list_reader_close(reader);
	return 0;
}
