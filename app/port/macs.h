/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The unicast MACs that a device receives besides its own. Once its filter cannot take one, it is
 * made promiscuous for good, and workers do the filtering.
 */
#pragma once

#include "app/port/types.h"

#define FILTER_MACS_MAX 64

/* Starts zeroed, and outlasts the device's resets. */
struct mac_filter {
	struct {
		struct oh_mac mac;
		unsigned users;
	} entries[FILTER_MACS_MAX];
	bool overflowed;
};

/* It counts its callers. A device that is not working gets the MAC from mac_filter_restore(). */
int mac_filter_change(struct mac_filter *filter, const struct device *device,
		      const struct oh_mac *mac, bool accept, struct oh_error *error);
/* For a device that has been opened again. */
int mac_filter_restore(const struct mac_filter *filter, const struct device *device,
		       struct oh_error *error);
