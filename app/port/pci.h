/* SPDX-License-Identifier: BSD-3-Clause */
/* PCI devices as Linux shows them. Nothing here opens one. Addresses are whole: 0000:01:00.0. */
#pragma once

#include "lib/base/error.h"

struct pci_id {
	unsigned vendor, device;
};

struct pci_id pci_id(const char *address);

/* Fails, with the cause and the cure, unless this process could drive that NIC. */
int pci_check(const char *address, struct oh_error *error);

/* False from the moment at which Linux begins to remove it, or to take its driver away. */
bool pci_is_bound(const char *address);
bool pci_is_on_vfio(const char *address);
bool pci_is_on_uio(const char *address);

/*
 * Whether Linux serves its link interrupt. One that is left to DPDK may never fire: so it is on a
 * pin that is not wired up, and with em and vmxnet3 even on MSI-X.
 */
bool pci_has_sure_interrupts(const char *address);

/* Whether no IOMMU translates for it, so that it needs physical addresses. */
bool pci_is_untranslated(const char *address);
bool pci_any_nic_is_untranslated(void);
