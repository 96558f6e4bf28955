/* SPDX-License-Identifier: BSD-3-Clause */
/* DPDK's device strings: NAME[,KEY=VALUE]... Each buffer here holds DEVARGS_MAX bytes. */
#pragma once

#include "lib/base/error.h"

#define DEVARGS_MAX 2048

/* The part before the first comma, without a bus such as "pci:" or "vdev:". */
void devargs_name(const char *devargs, char *name);

/* The same as ethdev and Linux have it: a PCI address may be typed without its domain. */
void devargs_canonical_name(const char *devargs, char *name);

/* Whether it is an af_xdp or af_packet device, and on which interface. */
bool devargs_linux_interface(const char *devargs, char *interface);

/* Whether it names a PCI address. */
bool devargs_is_pci(const char *devargs);

/* Finds the next `key` from `*cursor`, which starts at the string's start, and copies its value. */
bool devargs_next(const char **cursor, const char *key, char *value);
bool devargs_get(const char *devargs, const char *key, char *value);

/* Copies the first `key`'s value, and removes it from `devargs`. */
bool devargs_take(char *devargs, const char *key, char *value);

int devargs_append(char *devargs, struct oh_error *error, const char *format, ...) OH_PRINTF(3, 4);

/* Copies `devargs`, making the paths of files in it absolute. */
int devargs_resolve(const char *devargs, const char *directory, char *resolved,
		    struct oh_error *error);
