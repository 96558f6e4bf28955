/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/reading.h"

static bool is_device(void *request, const char *name)
{
	return request_find_iface(request, name) != NULL;
}

struct oh_read_options reading_options(struct request *request)
{
	return (struct oh_read_options){
		.force = command_arg(request->command, "force") != NULL,
		/* A line that an earlier release misread must not keep the router from starting. */
		.lenient = request->session->change != NULL,
		.is_device = is_device,
		.context = request,
	};
}

void reading_reply(struct request *request, const struct oh_read_report *report)
{
	struct oh_error left_out;

	request_set(request, "format", json_string(report->format));
	if (oh_report_left_out(report, 0, &left_out))
		request_set(request, "left_out", json_string(left_out.message));
	if (oh_report_left_out(report, OH_OMIT_EXCEPTION, &left_out))
		request_warn(request, "read as %s, leaving out %s", report->format,
			     left_out.message);
	if (report->note.message[0])
		request_warn(request, "%s", report->note.message);
}
