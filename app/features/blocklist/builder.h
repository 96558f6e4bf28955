/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Builds an edition in slices of time, from a file or from an older edition. Each function that
 * takes a deadline returns 1 when that has passed and it must be called again, 0 when it is done,
 * or a negative errno.
 */
#pragma once

#include "app/features/blocklist/edition.h"
#include "lib/formats/list.h"

struct builder;

/* NULL when out of memory. */
struct builder *builder_create(struct oh_store *store, const struct list_spec *spec);
/* Accepts NULL. */
void builder_destroy(struct builder *builder);

/* The deadline of a slice that starts now. */
uint64_t builder_deadline(void);

int builder_read(struct builder *builder, struct oh_list_reader *reader, uint64_t deadline,
		 struct oh_error *error);
/* One of the first few entries that were read; NULL past them. */
const struct oh_prefix *builder_sample(const struct builder *builder, size_t index);
/* `old` must not change between calls. Its delta ends up in the new filter. */
int builder_copy(struct builder *builder, const struct edition *old, uint64_t deadline,
		 struct oh_error *error);
/* After either. Unless `xdp` is NULL, the edition gets its mirror too. */
int builder_finish(struct builder *builder, struct xdp_shared *xdp, uint64_t deadline,
		   struct edition **edition, struct oh_error *error);

/* Gives an edition that has none its mirror, in one go: for when XDP first comes into use. */
int builder_mirror(struct edition *edition, struct xdp_shared *xdp, struct oh_error *error);
