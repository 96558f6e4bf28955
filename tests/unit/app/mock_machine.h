/* SPDX-License-Identifier: BSD-3-Clause */
/* A machine's /sys and /dev, as files in a scratch folder that becomes `machine_root`. */
#pragma once

/* An empty machine. */
void mock_machine_reset(void);

/* Both make the folders on the way. A link without a target is removed. */
void mock_file(const char *path, const char *text);
void mock_link(const char *path, const char *target);

/* A NIC with MSI-X, in IOMMU group 7. */
void mock_card(const char *address, unsigned vendor, unsigned device, const char *driver);
/* NULL unbinds it. */
void mock_bind(const char *address, const char *driver);
