/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/config/show.h"

#include <stdlib.h>

#include "app/control/feature.h"
#include "app/control/request.h"
#include "lib/base/mem.h"

static void spell(struct listing *listing, const void *object)
{
	struct config_show *show = (struct config_show *)listing;

	features_kind(show->kind)->spell(show->router, object, &show->writer);
	config_end(&show->writer);
}

int show_step(struct config_show *show, struct oh_error *error)
{
	const struct kind *kind = features_kind(show->kind);
	union cursor *cursor = &show->listing.cursor;
	bool more;

	if (!kind)
		return 0;
	show->listing.take = spell;
	if (kind->list)
		more = kind->list(show->router, &show->listing);
	else
		more = kind->save && kind->save(show->router, cursor, &show->writer);
	if (show->writer.result < 0) {
		*error = show->writer.error;
		return show->writer.result;
	}
	if (!more) {
		memset(cursor, 0, sizeof(*cursor));
		show->kind++;
	}
	return REQUEST_AGAIN;
}

static void take_row(void *request, const char *line)
{
	request_row(request, json_pack("{ss}", "command", line));
}

static int step(struct request *request, void *show)
{
	int result = show_step(show, &request->error);

	return result == 0 ? request_end_rows(request) : result;
}

int cmd_config_show(struct request *request)
{
	static const struct request_job job = {.step = step, .release = free};
	struct config_show *show = oh_alloc(sizeof(*show));

	if (!show)
		return oh_fail_memory(&request->error);
	show->router = request->router;
	show->writer.take = take_row;
	show->writer.context = request;
	return request_continue(request, &job, show);
}
