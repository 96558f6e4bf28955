/* SPDX-License-Identifier: BSD-3-Clause */
/* Whatever BIRD answers, a refused rule has no line, and nothing of its text reaches a line. */
#include "lib/base/mem.h"
#include "tests/fuzz/fuzz.h"
#include "tools/flowspec/answer.h"
#include "tools/flowspec/plan.h"

static void check_plan(const struct plan *plan, const struct rules *rules)
{
	size_t comments = 0;

	for (const char *line = plan->text; *line; line = strchr(line, '\n') + 1) {
		if (*line == '#') {
			comments++;
			continue;
		}
		FUZZ_CHECK(comments && comments <= rules->count &&
			   !*rules->at[comments - 1].refusal);
		FUZZ_CHECK(strncmp(line, "to ", 3) == 0);
		FUZZ_CHECK(line[strspn(line, "abcdefghijklmnopqrstuvwxyz0123456789 .:/,|-")] ==
			   '\n');
	}
	FUZZ_CHECK(comments == rules->count);
}

static void translate(const char *text)
{
	static struct redirects redirects;
	struct tables tables = {0};
	struct rules rules = {0};
	struct plan plan;
	uint64_t digest;

	if (!redirects.count) {
		FUZZ_CHECK(redirects_add(&redirects, "1:5=red", NULL) == 0);
		FUZZ_CHECK(redirects_add(&redirects, "1.2.3.4:5=192.0.2.1", NULL) == 0);
	}
	answer_survey(text, &tables, &digest, NULL);
	for (unsigned i = 0; i < tables.count; i++)
		FUZZ_CHECK(!strpbrk(tables.names[i], "' \n"));
	FUZZ_CHECK(answer_rules(text, &redirects, &rules, NULL) == 0);
	FUZZ_CHECK(plan_make(&plan, &rules, "list", NULL) == 0);
	check_plan(&plan, &rules);
	free(plan.text);
	rules_free(&rules);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text;

	if (!answer_is_whole((const char *)data, size))
		return 0;
	text = oh_alloc(size);
	FUZZ_CHECK(text);
	memcpy(text, data, size);
	if (answer_unwrap(text, size, NULL) == 0)
		translate(text);
	free(text);
	return 0;
}
