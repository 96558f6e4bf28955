/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/dump.h"

#include <libmnl/libmnl.h>
#include <stdlib.h>
#include <utlist.h>

#include "app/host/netlink.h"
#include "app/loop/helper.h"
#include "lib/base/mem.h"

#define FETCHES 4 /* an announcement waits for so many, of half a millisecond each */
#define FETCHES_IN_A_HURRY 1024
#define HELD_MAX (16 << 10) /* some hundreds of routes, as in a datagram of the dump */

/* The reading of one datagram. */
struct fetch {
	struct helper_task task;
	struct dump *dump;
	struct fetch *next;
	bool is_last;
	int size, held_size;
	uint32_t datagram[DATAGRAM_MAX / sizeof(uint32_t)];
	uint32_t held[(HELD_MAX + DATAGRAM_MAX) / sizeof(uint32_t)];
};

struct dump {
	const struct dump_ops *ops;
	void *context;
	struct helper *helper;

	/* The helper's, while it has any fetch. */
	struct progress {
		struct mnl_socket *socket, *listener;
		const struct dump_part *part;
		bool asked; /* for that part */
		bool overran;
		int status;
	} progress;
	struct fetch *fetches;
	unsigned fetch_count;
	bool hurry;
};

static bool has_ended(const struct progress *progress)
{
	return !progress->part->type || progress->overran || progress->status < 0;
}

static void hold_announcements(struct progress *progress, struct fetch *fetch)
{
	int size = 0;

	while (size >= 0 && fetch->held_size < HELD_MAX) {
		size = netlink_receive(progress->listener, (char *)fetch->held + fetch->held_size,
				       DATAGRAM_MAX);
		fetch->held_size += NLMSG_ALIGN(OH_MAX(size, 0));
	}
	progress->overran = size < 0 && size != -EAGAIN;
}

/* Linux before 5.3 has no next-hop objects, and none has a table before its first use. */
static bool means_empty(const struct dump_part *part, int status)
{
	return status == -EOPNOTSUPP || (part->table && status == -ENOENT);
}

/* Cuts off the NLMSG_DONE or NLMSG_ERROR that ends a part. Both start with a status. */
static void look_for_end(struct progress *progress, struct fetch *fetch)
{
	const struct nlmsghdr *header = (const void *)fetch->datagram;

	for (int left = fetch->size; message_fits(header, left);
	     header = mnl_nlmsg_next(header, &left)) {
		const int *status = mnl_nlmsg_get_payload(header);

		if (header->nlmsg_type != NLMSG_DONE && header->nlmsg_type != NLMSG_ERROR)
			continue;
		if (mnl_nlmsg_get_payload_len(header) >= sizeof(*status) &&
		    !means_empty(progress->part, *status))
			progress->status = OH_MIN(*status, 0);
		progress->part++;
		progress->asked = false;
		fetch->size -= left;
		return;
	}
}

static int ask_for(const struct dump_part *part, struct mnl_socket *socket)
{
	return part->table ? netlink_start_table_dump(socket, part->family, part->table)
			   : netlink_start_dump(socket, part->type, part->family);
}

static void read_on(struct progress *progress, struct fetch *fetch)
{
	int size = progress->asked ? 0 : ask_for(progress->part, progress->socket);

	progress->asked = true;
	if (progress->listener)
		hold_announcements(progress, fetch);
	if (size == 0)
		size = netlink_receive(progress->socket, fetch->datagram, DATAGRAM_MAX);
	progress->status = OH_MIN(size, 0);
	fetch->size = OH_MAX(size, 0);
	look_for_end(progress, fetch);
}

static void read_datagram(struct helper_task *task)
{
	struct fetch *fetch = (struct fetch *)task;
	struct progress *progress = &fetch->dump->progress;

	fetch->size = fetch->held_size = 0;
	if (!has_ended(progress))
		read_on(progress, fetch);
	fetch->is_last = has_ended(progress);
}

static void take_datagram(struct helper_task *task);

static bool add_fetch(struct dump *dump)
{
	struct fetch *fetch = oh_alloc(sizeof(*fetch));

	if (!fetch)
		return false;
	fetch->task = (struct helper_task){read_datagram, take_datagram};
	fetch->dump = dump;
	LL_PREPEND(dump->fetches, fetch);
	dump->fetch_count++;
	helper_submit(dump->helper, &fetch->task);
	return true;
}

static void clear(struct dump *dump)
{
	for (struct fetch *fetch; (fetch = dump->fetches); free(fetch))
		dump->fetches = fetch->next;
	dump->fetch_count = 0;
	netlink_close(dump->progress.socket);
	dump->progress.socket = NULL;
}

static void take_datagram(struct helper_task *task)
{
	struct fetch *fetch = (struct fetch *)task;
	struct dump *dump = fetch->dump;

	dump->ops->take(dump->context, fetch->datagram, fetch->size, fetch->held, fetch->held_size);
	if (!fetch->is_last) {
		helper_submit(dump->helper, task);
		for (unsigned i = 0;
		     dump->hurry && i < FETCHES && dump->fetch_count < FETCHES_IN_A_HURRY; i++)
			add_fetch(dump);
	} else if (helper_is_idle(dump->helper)) {
		clear(dump);
		dump->ops->end(dump->context, dump->progress.status, dump->progress.overran);
	}
}

int dump_start(struct dump *dump, const struct dump_part *parts, struct mnl_socket *listener)
{
	dump->progress = (struct progress){netlink_open(SOCK_NONBLOCK), listener, parts};
	if (!dump->progress.socket)
		return -errno;
	while (dump->fetch_count < FETCHES && add_fetch(dump))
		continue;
	if (dump->fetch_count)
		return 0;
	clear(dump);
	return -ENOMEM;
}

void dump_pin(struct dump *dump, const cpu_set_t *cpus, bool hurry)
{
	dump->hurry = hurry;
	helper_pin(dump->helper, cpus);
}

int dump_create(const struct dump_ops *ops, void *context, struct dump **created,
		struct oh_error *error)
{
	struct dump *dump = oh_alloc(sizeof(*dump));
	int status =
		dump ? helper_create("onehop-dump", &dump->helper, error) : oh_fail_memory(error);

	if (status < 0) {
		free(dump);
		return status;
	}
	dump->ops = ops;
	dump->context = context;
	*created = dump;
	return 0;
}

void dump_destroy(struct dump *dump)
{
	if (!dump)
		return;
	helper_destroy(dump->helper);
	clear(dump);
	free(dump);
}
