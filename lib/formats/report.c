/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/report.h"

#include <inttypes.h>
#include <stdio.h>

/* A noun, which takes an s, and what follows it. */
static const char *const names[OH_OMISSIONS][2] = {
	[OH_OMIT_TITLE] = {"title line", ""},
	[OH_OMIT_CATCH_ALL] = {"catch-all rule", ""},
	[OH_OMIT_DISABLED] = {"disabled line", ""},
	[OH_OMIT_NO_ADDRESS] = {"record", " of no IP address"},
	[OH_OMIT_FOREIGN_ROUTE] = {"route", " of another table or kind"},
	[OH_OMIT_UNUSED_ROUTE] = {"route", " not in use"},
	[OH_OMIT_EXCEPTION] = {"exception", ""},
	[OH_OMIT_CONDITIONAL] = {"rule", " with further conditions"},
	[OH_OMIT_DIRECTION] = {"rule", " for the other direction"},
	[OH_OMIT_UNRELATED] = {"mention", " of an address for another purpose"},
	[OH_OMIT_DOUBT] = {"line", " in doubt"},
};

uint64_t oh_report_left_out(const struct oh_read_report *report, enum oh_omission from,
			    struct oh_error *text)
{
	uint64_t sum = 0;

	text->message[0] = '\0';
	for (unsigned why = from; why < OH_OMISSIONS; why++) {
		uint64_t count = report->left_out[why].count, line = report->left_out[why].line;
		struct oh_error before = *text;
		char place[48] = "";

		if (count == 0)
			continue;
		if (line)
			snprintf(place, sizeof(place), " (%sline %" PRIu64 ")",
				 count > 1 ? "first on " : "", line);
		oh_error_set(text, "%s%s%" PRIu64 " %s%s%s%s", before.message, sum ? ", " : "",
			     count, names[why][0], count > 1 ? "s" : "", names[why][1], place);
		sum += count;
	}
	return sum;
}
