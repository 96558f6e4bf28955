/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/doctor.h"

#include <linux/capability.h>
#include <net/if.h>
#include <string.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_vfio.h>

#include "app/log.h"
#include "app/port/machine.h"
#include "app/port/pci.h"
#include "app/port/pmd.h"

#define HUGE_PAGES_CURE "reserve some (dpdk-hugepages.py --pagesize 2M --setup 2G)"

static int check_virtual(const char *devargs, const char *name, struct oh_error *error)
{
	char value[DEVARGS_MAX];

	for (const char *at = devargs; devargs_next(&at, "rx_pcap", value);)
		if (access(value, R_OK) < 0)
			return oh_fail(error, errno, "cannot read %s: %s", value, strerror(errno));
	if (!devargs_linux_interface(devargs, value))
		return 0;
	if (!if_nametoindex(value))
		return oh_fail(error, ENODEV, "Linux has no interface %s; see `ip link`", value);
	if (!machine_grants(CAP_NET_RAW))
		return oh_fail(error, EPERM,
			       "%s needs CAP_NET_RAW: run onehopd as root, or grant it", name);
	return 0;
}

static int check_device(const char *devargs, const char *name, struct oh_error *error)
{
	return devargs_is_pci(devargs) ? pci_check(name, error)
				       : check_virtual(devargs, name, error);
}

/* What the EAL has settled for good at its start. */
static int check_eal(const char *address, struct oh_error *error)
{
	if (pci_is_untranslated(address) && rte_eal_iova_mode() != RTE_IOVA_PA)
		return oh_fail(error, ENOTSUP,
			       "%s needs physical addresses, which are chosen only if a NIC is "
			       "bound so when onehopd starts: restart it",
			       address);
	if (pci_is_on_vfio(address) && !rte_vfio_is_enabled("vfio"))
		return oh_fail(
			error, ENOTSUP,
			"%s needs VFIO, which was not loaded when onehopd started: restart it",
			address);
	return 0;
}

int doctor_check_before_probing(const char *devargs, struct oh_error *error)
{
	char name[DEVARGS_MAX];
	int rc;

	devargs_canonical_name(devargs, name);
	if (devargs_is_pci(devargs) && !rte_eal_has_hugepages())
		return oh_fail(error, ENOTSUP,
			       "%s is a PCI device, which needs huge pages: " HUGE_PAGES_CURE
			       " and restart onehopd",
			       name);
	rc = check_device(devargs, name, error);
	return rc == 0 && devargs_is_pci(devargs) ? check_eal(name, error) : rc;
}

static unsigned report(const char *port, int rc, const struct oh_error *error)
{
	if (rc < 0)
		log_error("port %s: %s", port, error->message);
	return rc < 0;
}

static int check_huge_pages(const char *name, struct oh_error *error)
{
	unsigned long megabytes = machine_free_huge_mb();

	if (megabytes >= MACHINE_HUGE_MB_MIN)
		return 0;
	return oh_fail(error, ENOMEM,
		       "%s needs huge pages, and %lu MB of them are free, not %d: " HUGE_PAGES_CURE,
		       name, megabytes, MACHINE_HUGE_MB_MIN);
}

static unsigned examine_device(const char *port, const char *devargs)
{
	static bool knows_huge_pages; /* they are the machine's, so once is enough */
	char name[DEVARGS_MAX];
	struct oh_error error;
	unsigned faults;
	int rc;

	devargs_canonical_name(devargs, name);
	rc = check_device(devargs, name, &error);
	faults = report(port, rc, &error);
	if (rc != -ENODEV)
		faults += report(port, pmd_check(name, &error), &error);
	if (devargs_is_pci(devargs) && !knows_huge_pages) {
		knows_huge_pages = true;
		faults += report(port, check_huge_pages(name, &error), &error);
	}
	return faults;
}

unsigned doctor_examine(const char *port, const struct device_config *config)
{
	struct device_config gathered = *config;
	struct oh_error error;
	unsigned faults = report(port, device_gather_members(&gathered, &error), &error);

	faults += examine_device(port, gathered.devargs);
	for (unsigned i = 0; i < gathered.member_count; i++)
		faults += examine_device(port, gathered.members[i]);
	return faults;
}
