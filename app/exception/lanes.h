/* SPDX-License-Identifier: BSD-3-Clause */
/* The rings from workers to the exception thread, and their policers. */
#pragma once

#include "app/exception/class.h"
#include "app/exception/exception.h"

struct letter {
	struct rte_mbuf *packet;
	struct exception exception;
};

struct class_totals {
	uint64_t passed, refused;
};

int lanes_create(struct oh_error *error);
/* The rings must be empty. */
void lanes_destroy(void);

/* For one thread at a time: takes up to OH_BURST letters from one ring. */
unsigned lanes_read(unsigned worker, enum exception_class id, struct letter *letters);

/*
 * To sleep, the reader calls lanes_doze(), and only if that returns true waits for lanes_bell() to
 * be readable. Either way it then calls lanes_rouse().
 */
bool lanes_doze(void);
void lanes_rouse(void);
int lanes_bell(void);
void lanes_ring_bell(void);

/* From any thread. */
uint32_t lanes_rate(enum exception_class id);
void lanes_set_rate(enum exception_class id, uint32_t rate);
struct class_totals lanes_totals(enum exception_class id);

/* Polices and counts as exception_submit() does, for errors that arise on the exception thread. */
bool lanes_admit(const struct worker *worker, enum exception_class id);

/* What a packet is counted as, if it goes no further. */
enum drop_reason exception_drop_reason(enum exception_kind kind);
