/* SPDX-License-Identifier: BSD-3-Clause */
/* Whatever the bytes, each rule of a file reads back from its text, and an error names its place.
 */
#include "app/features/acl/reader.h"
#include "tests/fuzz/fuzz.h"

static void check_rule(struct rule *rule)
{
	struct oh_range flags[UINT8_MAX + 1];
	struct oh_match match = rule_match(rule, flags);
	char text[RULE_TEXT_SIZE];
	struct rule again;

	FUZZ_CHECK(oh_match_check(&match, NULL) == 0);
	FUZZ_CHECK(rule_write(rule, text) > 0 && words_is_text(text));
	rule_read_back(text, &again);
	FUZZ_CHECK(rule_check(&again, NULL) == 0);
	/* Both were zeroed. All after the seq is what the rule means. */
	FUZZ_CHECK(memcmp(&rule->families, &again.families,
			  sizeof(again) - offsetof(struct rule, families)) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct rule_reader reader = {0};
	struct oh_error error = {""};
	struct rule rule;
	int rc = 1;

	FUZZ_CHECK(oh_input_open_memory(data, size, "f", &reader.lines.input, NULL) == 0);
	for (unsigned i = 0; i < FUZZ_STEPS_MAX && (rc > 0 || rc == -EAGAIN); i++)
		if ((rc = rule_reader_next(&reader, &rule, &error)) > 0)
			check_rule(&rule);
	FUZZ_CHECK(rc >= 0 || rc == -EAGAIN || strncmp(error.message, "f:", 2) == 0);
	oh_input_close(reader.lines.input);
	return 0;
}
