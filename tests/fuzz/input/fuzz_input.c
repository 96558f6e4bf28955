/* SPDX-License-Identifier: BSD-3-Clause */
/* Unpacking, decoding and splitting into lines. */
#include <string.h>

#include "lib/formats/lines.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct oh_lines lines = {0};
	struct oh_error error = {""};
	char *line;
	int rc = 0;

	FUZZ_CHECK(oh_input_open_memory(data, size, "f", &lines.input, NULL) == 0);
	while (lines.number < FUZZ_STEPS_MAX && (rc = oh_lines_next(&lines, &line, &error)) > 0)
		FUZZ_CHECK(strlen(line) <= OH_LINE_MAX && !strpbrk(line, "\r\n"));
	FUZZ_CHECK(rc >= 0 || (rc != -EINVAL && strncmp(error.message, "f:", 2) == 0));
	FUZZ_CHECK(oh_input_progress(lines.input).done <= size);
	oh_input_close(lines.input);
	return 0;
}
