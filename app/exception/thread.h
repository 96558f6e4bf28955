/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The exception thread, as the control lcore sees it. It sleeps until a worker or a TAP has a
 * packet. Each call here waits for at most one of its rounds.
 */
#pragma once

#include <sched.h>

#include "app/exception/handler.h"

int exception_thread_create(struct oh_error *error);
int exception_thread_run(struct oh_error *error);
/* Moves the running thread to these CPUs. */
void exception_thread_pin(const cpu_set_t *cpus);
/* After the workers: finishes what they submitted. */
void exception_thread_halt(void);
void exception_thread_destroy(void);

/* The buffers for what the thread sends by a port. NULL takes them back. */
void exception_set_pool(unsigned port, struct rte_mempool *pool);

int exception_attach_tap(iface_id iface, unsigned port, uint16_t vlan, int fd);
/* On return the thread has no more use for the descriptor. */
void exception_detach_tap(iface_id iface);

/* A non-blocking pipe that yields a `struct solicitation` for each neighbor that packets need. */
int exception_solicitations(void);

/* The neighbors that packets are waiting for. */
unsigned exception_waiting(void);

/* Finishes all that was posted before the call, so that a port's buffers can be freed. */
void exception_drain(void);
