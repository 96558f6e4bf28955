/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The `capture` command: a listing with a row for each packet. The client writes the pcapng, so
 * the file is the user's own and a slow disk or a stalled pipe can only lose copies.
 */
#include <pcap/pcap.h>
#include <stdio.h>
#include <stdlib.h>

#include "app/control/errand.h"
#include "app/control/feature.h"
#include "app/datapath/worker.h"
#include "app/features/capture/stage.h"
#include "app/router/iface.h"
#include "app/router/publish.h"
#include "app/router/stages.h"
#include "lib/base/clock.h"

#define BYTES_PER_STEP 65536
#define IDLE_WAIT (2 * OH_MILLISECOND)

/* There is at most one. It outlasts its request if the filter is still being compiled. */
static struct capture {
	struct router *router;
	bool active;
	struct oh_segment *segment;
	struct tap *tap;
	char expression[COMMAND_LINE_MAX + 1];
	struct errand compiler;
	publish_epoch epoch; /* in which the workers start; 0 before it is asked for */
	uint64_t started;    /* 0 before they have */
	uint32_t limit, seconds;
	uint64_t packets, lost;
} capture;

/* An errand, since libpcap looks up host names. */
static int compile(void *context OH_UNUSED, struct oh_error *error)
{
	pcap_t *pcap = pcap_open_dead(DLT_EN10MB, TAP_SNAPLEN_MAX);
	struct bpf_program program = {0};
	int result = 0;

	if (!pcap)
		return oh_fail_memory(error);
	if (pcap_compile(pcap, &program, capture.expression, true, PCAP_NETMASK_UNKNOWN) < 0)
		result = oh_fail(error, EINVAL, "filter: %s", pcap_geterr(pcap));
	else if (program.bf_len > TAP_FILTER_MAX)
		result = oh_fail(error, E2BIG, "filter: it needs more than %d instructions",
				 TAP_FILTER_MAX);
	else
		memcpy(capture.tap->filter, program.bf_insns,
		       program.bf_len * sizeof(*program.bf_insns));
	pcap_freecode(&program);
	pcap_close(pcap);
	return result;
}

static uint64_t count_lost(void)
{
	uint64_t lost = 0;

	for (unsigned i = 0; i <= datapath.worker_count; i++)
		lost += counter_read(&capture.tap->rings[i].lost);
	return lost;
}

static json_t *hex_string(const uint8_t *data, size_t size)
{
	static char text[2 * TAP_SNAPLEN_MAX];

	for (size_t i = 0; i < 2 * size; i++)
		text[i] = "0123456789abcdef"[i % 2 ? data[i / 2] & 15 : data[i / 2] >> 4];
	return json_stringn_nocheck(text, 2 * size);
}

static json_t *describe(const struct tap_record *record, const uint8_t *data)
{
	static const char *const events[] = {"in", "out", "drop"};
	const struct port *port =
		record->port == TAP_NO_PORT ? NULL : port_get(capture.router, record->port);

	return json_pack("{sI ss? ss ss* si so}", "time_ns", (json_int_t)record->time, "dev",
			 port ? port->iface->name : NULL, "event", events[record->event], "reason",
			 record->event == TAP_DROP ? drop_names[record->reason] : NULL, "length",
			 record->length, "data", hex_string(data, record->captured));
}

static bool has_enough(void)
{
	return capture.limit && capture.packets == capture.limit;
}

static int stream(struct request *request)
{
	static uint8_t data[TAP_SNAPLEN_MAX];
	uint64_t lost = count_lost();
	struct tap_record record;
	size_t bytes = 0;

	while (bytes < BYTES_PER_STEP && !has_enough() &&
	       tap_take(capture.tap, datapath.worker_count + 1, &record, data)) {
		request_row(request, describe(&record, data));
		bytes += sizeof(record) + record.captured;
		capture.packets++;
	}
	if (has_enough() ||
	    (capture.seconds && oh_now() - capture.started >= capture.seconds * OH_SECOND)) {
		request_set(request, "packets", json_integer(capture.packets));
		request_set(request, "lost", json_integer(capture.lost));
		return 0;
	}
	if (lost != capture.lost)
		request_row(request, json_pack("{sI}", "lost", (json_int_t)lost));
	capture.lost = lost;
	return bytes ? REQUEST_AGAIN : request_sleep(request, oh_now() + IDLE_WAIT);
}

static int step(struct request *request, void *state OH_UNUSED)
{
	if (!capture.epoch) {
		int result = errand_step(&capture.compiler, request, compile, NULL);

		if (result != 0)
			return result;
		router_set_stage(capture.router, &capture_stage, capture.segment->id);
		capture.epoch = publish_soon(capture.router);
	}
	if (!publish_is_visible(capture.router, capture.epoch))
		return request_nap(request);
	if (!capture.started) {
		capture.started = oh_now();
		request_row(request, json_pack("{sb si}", "capturing", true, "snaplen",
					       capture.tap->snaplen));
	}
	return stream(request);
}

static void discard(struct router *router OH_UNUSED)
{
	errand_finish(&capture.compiler);
	oh_segment_destroy(capture.segment);
	capture = (struct capture){0};
}

static void collect(struct router *router)
{
	if (capture.segment && !capture.active && errand_is_idle(&capture.compiler)) {
		discard(router);
		publish_soon(router);
	}
}

static void release(void *state OH_UNUSED)
{
	router_set_stage(capture.router, &capture_stage, OH_NO_SEGMENT);
	capture.active = false;
	collect(capture.router);
}

static int choose_ports(struct request *request, uint64_t *ports)
{
	const char *name = command_arg(request->command, "dev");
	struct iface *iface;

	*ports = UINT64_MAX;
	if (!name)
		return 0;
	if (request_iface_named(request, name, &iface) < 0)
		return -ENODEV;
	if (iface->kind == IFACE_TUNNEL)
		return oh_fail(&request->error, EINVAL, "%s is a tunnel; use: filter host %s", name,
			       oh_addr_text(&iface->tunnel->config.ends.remote).s);
	if (iface_depth(iface) == 2)
		return oh_fail(&request->error, EINVAL,
			       "%s is a VLAN; use: dev %s filter vlan %u and vlan %u", name,
			       iface->port->iface->name, iface->parent->tag.id, iface->tag.id);
	if (iface->kind == IFACE_VLAN)
		return oh_fail(&request->error, EINVAL, "%s is a VLAN; use: dev %s filter vlan %u",
			       name, iface->port->iface->name, iface->tag.id);
	*ports = UINT64_C(1) << iface->port->index;
	return 0;
}

static unsigned choose_events(const struct command *command)
{
	unsigned events = !!command_arg(command, "in") << TAP_IN |
			  !!command_arg(command, "out") << TAP_OUT |
			  !!command_arg(command, "drops") << TAP_DROP;

	return events ? events : 1 << TAP_IN | 1 << TAP_OUT;
}

static void join_expression(const struct command *command)
{
	char *end = capture.expression;

	for (unsigned i = 0; i < command->count; i++)
		if (strcmp(command->args[i].key, "filter") == 0)
			end += sprintf(end, "%s ", command->args[i].value);
}

int cmd_capture(struct request *request)
{
	static const struct request_job job = {.step = step, .release = release};
	size_t rings = (datapath.worker_count + 1) * sizeof(struct tap_ring);
	uint32_t limit = 0, seconds = 0, snaplen = TAP_SNAPLEN_MAX;
	const struct command *command = request->command;
	struct oh_error *error = &request->error;
	uint64_t ports;

	if (command_arg(command, "file"))
		return oh_fail(error, EINVAL,
			       "the client writes the file: run this as a command of onehop's own, "
			       "not in a batch");
	if (command_number(command, "count", 1, UINT32_MAX, &limit, error) < 0 ||
	    command_number(command, "seconds", 1, UINT32_MAX, &seconds, error) < 0 ||
	    command_number(command, "snaplen", 14, TAP_SNAPLEN_MAX, &snaplen, error) < 0 ||
	    choose_ports(request, &ports) < 0)
		return -EINVAL;
	if (capture.segment)
		return oh_fail(error, EBUSY, "another capture is running");
	capture.segment =
		oh_segment_create_shared(request->router->store, sizeof(struct tap) + rings);
	if (!capture.segment)
		return oh_fail_memory(error);
	capture.router = request->router;
	capture.active = true;
	capture.limit = limit;
	capture.seconds = seconds;
	capture.tap = capture.segment->data;
	capture.tap->events = choose_events(command);
	capture.tap->ports = ports;
	capture.tap->snaplen = snaplen;
	join_expression(command);
	return request_continue(request, &job, &capture);
}

const struct feature capture_feature = {.tick = collect, .stop = discard};
