/* SPDX-License-Identifier: BSD-3-Clause */
/* Whatever the bytes, each prefix of a list is well formed and an error names its place. */
#include "lib/formats/list.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct oh_error error = {""};
	struct oh_list_reader *reader;
	struct oh_prefix prefix;
	struct oh_input *input;
	int rc = 0;

	FUZZ_CHECK(oh_input_open_memory(data, size, "f", &input, NULL) == 0);
	FUZZ_CHECK(oh_list_reader_create(input, &reader, NULL) == 0);
	for (unsigned i = 0;
	     i < FUZZ_STEPS_MAX && (rc = oh_list_reader_next(reader, &prefix, &error)) > 0; i++) {
		FUZZ_CHECK(prefix.addr.family < OH_FAMILIES);
		FUZZ_CHECK(prefix.length <= oh_family_bits(prefix.addr.family));
		FUZZ_CHECK(!oh_prefix_mask(&prefix));
	}
	FUZZ_CHECK(rc >= 0 || rc == -EAGAIN || strncmp(error.message, "f:", 2) == 0);
	oh_list_reader_close(reader);
	return 0;
}
