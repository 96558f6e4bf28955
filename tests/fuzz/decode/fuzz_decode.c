/* SPDX-License-Identifier: BSD-3-Clause */
/* The words that `capture` prints for a frame. It must read no byte past the frame's end. */
#include <stdio.h>

#include "tests/fuzz/fuzz.h"
#include "tools/cli/decode.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static bool silenced;

	if (!silenced)
		silenced = freopen("/dev/null", "w", stdout);
	decode_frame(data, (int)size, true);
	return 0;
}
