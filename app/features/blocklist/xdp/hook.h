/* SPDX-License-Identifier: BSD-3-Clause */
/* An instance of the XDP program, and its place on a kernel interface. */
#pragma once

#include "app/features/blocklist/xdp/shared.h"

extern const struct xdp_object xdp_blocklist_object;

struct xdp_hook;

/* Loads the program, and attaches it nowhere: for xdp_hook_test_run(). */
int xdp_hook_load(const struct xdp_shared *shared, struct xdp_hook **hook, struct oh_error *error);

/*
 * On an interface that Linux keeps, and that has no XDP program. The kernel detaches it when the
 * process ends, however that happens.
 */
int xdp_hook_kernel(const struct xdp_shared *shared, unsigned ifindex, struct xdp_hook **hook,
		    struct oh_error *error);

/*
 * In front of a running af_xdp port. It takes the place of the port's own program in one step, and
 * feeds the same sockets, so no packet is lost and the driver does not reset its rings. That rules
 * out a BPF link, so after a crash it stays: see xdp_hook_clear_stale().
 */
int xdp_hook_port(const struct xdp_shared *shared, unsigned ifindex, struct xdp_hook **hook,
		  struct oh_error *error);

/* Detaches it, and gives a port its own program back. Accepts NULL. */
void xdp_hook_destroy(struct xdp_hook *hook);

/* Until this call, the program drops nothing. */
void xdp_hook_arm(struct xdp_hook *hook);

uint64_t xdp_hook_drops(const struct xdp_hook *hook);
/* Whether it runs in the driver, and not in the kernel's slower, generic hook. */
bool xdp_hook_is_native(const struct xdp_hook *hook);

/* Runs the program on one frame. Returns 1 if it is dropped, 0 if not, or a negative errno. */
int xdp_hook_test_run(const struct xdp_hook *hook, const void *frame, size_t size);

/* Removes a program that a crashed router left, which would keep an af_xdp port from opening. */
void xdp_hook_clear_stale(unsigned ifindex);
