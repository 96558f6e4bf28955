/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The BPF maps that every instance of the XDP program reads: the lists by slot, their roles and
 * their counters. One thread makes all calls in this folder.
 */
#pragma once

#include "app/features/blocklist/xdp/layout.h"
#include "lib/base/error.h"

struct bpf_object;

/* File descriptors, and which entries of `tries` are taken. */
struct xdp_shared {
	int lists, tries, roles, counts;
	bool trie_taken[XDP_TRIES];
};

/* A compiled BPF program, embedded by the build. */
struct xdp_object {
	const uint8_t *bytes;
	size_t size;
};

int xdp_shared_create(struct xdp_shared **shared, struct oh_error *error);
/* Accepts NULL. */
void xdp_shared_destroy(struct xdp_shared *shared);

/*
 * Loads an object that includes verdict.bpf.h. Unless `sockets` is -1, that map stands in for the
 * object's own of that name.
 */
int xdp_shared_load(const struct xdp_shared *shared, const struct xdp_object *object, int sockets,
		    struct bpf_object **loaded, struct oh_error *error);

/* Each returns 0 or a negative errno. */
int xdp_shared_set_roles(struct xdp_shared *shared, struct xdp_roles roles);
int xdp_shared_reset_counts(struct xdp_shared *shared, uint32_t slot);

struct xdp_counts xdp_shared_counts(const struct xdp_shared *shared, uint32_t slot);

/* For the rest of this folder. The first two return a descriptor or a negative errno. */

int xdp_create_list_map(uint32_t lines);
int xdp_create_trie_map(void);
/* Adds up, over the CPUs, an entry of a per-CPU array that is made of `count` numbers. */
void xdp_sum_cpus(int map, uint32_t index, uint64_t *sums, unsigned count);
/* Words a failed BPF call, "cannot WHAT: ...", and returns `rc`. */
int xdp_fail(struct oh_error *error, int rc, const char *what);
