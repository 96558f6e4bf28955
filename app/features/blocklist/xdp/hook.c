/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/blocklist/xdp/hook.h"

#include <linux/if_link.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <xdp/libxdp.h>

#include "lib/base/mem.h"

#define PROGRAM_NAME "onehop_filter"
#define PORT_PROGRAM_NAME "xsk_def_prog" /* what libxdp gives an af_xdp socket */
#define PORT_MAPS_MAX 8

struct xdp_hook {
	struct bpf_object *object;
	struct xdp_settings settings;
	unsigned ifindex;
	uint32_t mode; /* XDP_FLAGS_DRV_MODE or XDP_FLAGS_SKB_MODE */
	/* Descriptors, or -1. */
	int program;
	int link;     /* on a kernel interface */
	int replaced; /* on a port */
};

static void write_settings(const struct xdp_hook *hook)
{
	bpf_map_update_elem(bpf_object__find_map_fd_by_name(hook->object, ".bss"), &(uint32_t){0},
			    &hook->settings, BPF_ANY);
}

static int load(const struct xdp_shared *shared, int sockets, struct xdp_hook **hook,
		struct oh_error *error)
{
	struct xdp_hook *made = oh_alloc(sizeof(*made));
	int rc;

	if (!made)
		return oh_fail_memory(error);
	rc = xdp_shared_load(shared, &xdp_blocklist_object, sockets, &made->object, error);
	if (rc < 0) {
		free(made);
		return rc;
	}
	made->program =
		bpf_program__fd(bpf_object__find_program_by_name(made->object, PROGRAM_NAME));
	made->link = made->replaced = -1;
	made->settings.to_sockets = sockets >= 0;
	write_settings(made);
	*hook = made;
	return 0;
}

int xdp_hook_load(const struct xdp_shared *shared, struct xdp_hook **hook, struct oh_error *error)
{
	return load(shared, -1, hook, error);
}

/* The id of the interface's program, or 0. */
static uint32_t attached_program(unsigned ifindex, uint32_t *mode)
{
	LIBBPF_OPTS(bpf_xdp_query_opts, query);

	if (bpf_xdp_query(ifindex, 0, &query) < 0)
		return 0;
	*mode = query.drv_prog_id ? XDP_FLAGS_DRV_MODE : XDP_FLAGS_SKB_MODE;
	return query.drv_prog_id ? query.drv_prog_id : query.skb_prog_id;
}

static int create_link(struct xdp_hook *hook, uint32_t mode)
{
	LIBBPF_OPTS(bpf_link_create_opts, options, .flags = mode);

	hook->mode = mode;
	hook->link = bpf_link_create(hook->program, hook->ifindex, BPF_XDP, &options);
	return hook->link;
}

int xdp_hook_kernel(const struct xdp_shared *shared, unsigned ifindex, struct xdp_hook **hook,
		    struct oh_error *error)
{
	struct xdp_hook *made;
	uint32_t mode;
	int rc;

	if (attached_program(ifindex, &mode))
		return oh_fail(error, EBUSY, "it already has an XDP program");
	rc = load(shared, -1, &made, error);
	if (rc < 0)
		return rc;
	made->ifindex = ifindex;
	/* Not every driver has XDP, and most refuse it with jumbo frames. */
	if (create_link(made, XDP_FLAGS_DRV_MODE) < 0 &&
	    create_link(made, XDP_FLAGS_SKB_MODE) < 0) {
		rc = xdp_fail(error, made->link, "attach the XDP program");
		xdp_hook_destroy(made);
		return rc;
	}
	*hook = made;
	return 0;
}

/* A descriptor of the program's socket map, or a negative errno. */
static int socket_map_of(int program)
{
	uint32_t ids[PORT_MAPS_MAX];
	struct bpf_prog_info info = {.nr_map_ids = PORT_MAPS_MAX, .map_ids = (uintptr_t)ids};
	int rc = bpf_obj_get_info_by_fd(program, &info, &(uint32_t){sizeof(info)});

	for (unsigned i = 0; rc == 0 && i < OH_MIN(info.nr_map_ids, PORT_MAPS_MAX); i++) {
		struct bpf_map_info about = {0};
		int map = bpf_map_get_fd_by_id(ids[i]);

		if (map < 0)
			return map;
		rc = bpf_obj_get_info_by_fd(map, &about, &(uint32_t){sizeof(about)});
		if (rc == 0 && about.type == BPF_MAP_TYPE_XSKMAP)
			return map;
		close(map);
	}
	return rc < 0 ? rc : -ENOENT;
}

/* Where bpffs is mounted, libxdp attaches a dispatcher, and the port's program is behind that. */
static int find_port_sockets(unsigned ifindex, struct oh_error *error)
{
	struct xdp_multiprog *attached = xdp_multiprog__get_from_ifindex(ifindex);
	int rc = libxdp_get_error(attached);
	struct xdp_program *program = NULL;

	if (rc != 0)
		return xdp_fail(error, rc, "find the port's own XDP program");
	if (xdp_multiprog__is_legacy(attached))
		program = xdp_multiprog__main_prog(attached);
	else if (xdp_multiprog__program_count(attached) == 1)
		program = xdp_multiprog__next_prog(NULL, attached);
	if (!program || strcmp(xdp_program__name(program), PORT_PROGRAM_NAME) != 0) {
		rc = oh_fail(error, EBUSY,
			     "it has an XDP program that is not the port's usual one");
	} else {
		rc = socket_map_of(xdp_program__fd(program));
		if (rc < 0)
			xdp_fail(error, rc, "find the port's sockets");
	}
	xdp_multiprog__close(attached);
	return rc;
}

/* Changes nothing unless `old` is still there. A `program` of -1 detaches. */
static int replace(unsigned ifindex, uint32_t mode, int old, int program)
{
	LIBBPF_OPTS(bpf_xdp_attach_opts, options, .old_prog_fd = old);

	return bpf_xdp_attach(ifindex, program, mode | XDP_FLAGS_REPLACE, &options);
}

static int take_over(struct xdp_hook *hook)
{
	int old = bpf_prog_get_fd_by_id(attached_program(hook->ifindex, &hook->mode));
	int rc = old < 0 ? old : replace(hook->ifindex, hook->mode, old, hook->program);

	if (rc == 0)
		hook->replaced = old;
	else if (old >= 0)
		close(old);
	return rc;
}

int xdp_hook_port(const struct xdp_shared *shared, unsigned ifindex, struct xdp_hook **hook,
		  struct oh_error *error)
{
	int sockets = find_port_sockets(ifindex, error), rc;
	struct xdp_hook *made;

	if (sockets < 0)
		return sockets;
	rc = load(shared, sockets, &made, error);
	close(sockets);
	if (rc < 0)
		return rc;
	made->ifindex = ifindex;
	rc = take_over(made);
	if (rc < 0) {
		xdp_hook_destroy(made);
		return xdp_fail(error, rc, "attach the XDP program");
	}
	*hook = made;
	return 0;
}

void xdp_hook_destroy(struct xdp_hook *hook)
{
	if (!hook)
		return;
	if (hook->link >= 0)
		close(hook->link);
	if (hook->replaced >= 0) {
		replace(hook->ifindex, hook->mode, hook->program, hook->replaced);
		close(hook->replaced);
	}
	bpf_object__close(hook->object);
	free(hook);
}

void xdp_hook_arm(struct xdp_hook *hook)
{
	hook->settings.armed = true;
	write_settings(hook);
}

uint64_t xdp_hook_drops(const struct xdp_hook *hook)
{
	uint64_t drops;

	xdp_sum_cpus(bpf_object__find_map_fd_by_name(hook->object, "drops"), 0, &drops, 1);
	return drops;
}

bool xdp_hook_is_native(const struct xdp_hook *hook)
{
	return hook->mode == XDP_FLAGS_DRV_MODE;
}

int xdp_hook_test_run(const struct xdp_hook *hook, const void *frame, size_t size)
{
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = frame, .data_size_in = size);
	int rc = bpf_prog_test_run_opts(hook->program, &run);

	return rc < 0 ? rc : run.retval == XDP_DROP;
}

void xdp_hook_clear_stale(unsigned ifindex)
{
	struct bpf_prog_info info = {0};
	uint32_t mode = 0;
	int program = bpf_prog_get_fd_by_id(attached_program(ifindex, &mode));

	if (program < 0)
		return;
	/* One that a running router holds by a link cannot be removed this way, and stays. */
	if (bpf_obj_get_info_by_fd(program, &info, &(uint32_t){sizeof(info)}) == 0 &&
	    strcmp(info.name, PROGRAM_NAME) == 0)
		replace(ifindex, mode, program, -1);
	close(program);
}
