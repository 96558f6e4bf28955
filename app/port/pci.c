/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/pci.h"

#include <fcntl.h>
#include <linux/capability.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "app/port/machine.h"

#define DEVICES "/sys/bus/pci/devices"
#define CLASS_NETWORK 0x02
#define VENDOR_NVIDIA_NETWORKING 0x15b3
#define NICS_NAMED_MAX 8

static struct machine_path file_of(const char *address, const char *name)
{
	return machine_path(DEVICES "/%s/%s", address, name);
}

static struct machine_word driver_of(const char *address)
{
	return machine_link(file_of(address, "driver").s);
}

static struct machine_word group_of(const char *address)
{
	return machine_link(file_of(address, "iommu_group").s);
}

static bool is_bound_to(const char *address, const char *driver)
{
	return strcmp(driver_of(address).s, driver) == 0;
}

static bool is_nic(const char *address)
{
	return machine_number(file_of(address, "class").s) >> 16 == CLASS_NETWORK;
}

/* DPDK drives these through their kernel driver. */
static bool is_shared_with_linux(const char *address)
{
	return is_bound_to(address, "mlx5_core") || is_bound_to(address, "mlx4_core") ||
	       is_bound_to(address, "mana");
}

struct pci_id pci_id(const char *address)
{
	return (struct pci_id){machine_number(file_of(address, "vendor").s),
			       machine_number(file_of(address, "device").s)};
}

bool pci_is_bound(const char *address)
{
	return *driver_of(address).s;
}

bool pci_is_on_uio(const char *address)
{
	return is_bound_to(address, "uio_pci_generic") || is_bound_to(address, "igb_uio");
}

bool pci_is_on_vfio(const char *address)
{
	return is_bound_to(address, "vfio-pci");
}

bool pci_is_untranslated(const char *address)
{
	const struct machine_path unsafe =
		machine_path("/sys/module/vfio/parameters/enable_unsafe_noiommu_mode");

	return pci_is_on_uio(address) ||
	       (pci_is_on_vfio(address) && *machine_read(unsafe.s).s == 'Y');
}

bool pci_any_nic_is_untranslated(void)
{
	glob_t all = machine_glob(machine_path(DEVICES "/*").s);
	bool found = false;

	for (size_t i = 0; i < all.gl_pathc && !found; i++)
		found = is_nic(basename(all.gl_pathv[i])) &&
			pci_is_untranslated(basename(all.gl_pathv[i]));
	globfree(&all);
	return found;
}

bool pci_has_sure_interrupts(const char *address)
{
	return is_shared_with_linux(address);
}

static int fail_wrong_address(const char *address, const char *fault, struct oh_error *error)
{
	glob_t all = machine_glob(machine_path(DEVICES "/*").s);
	char nics[sizeof(error->message)] = "";
	unsigned count = 0;

	for (size_t i = 0, used = 0; i < all.gl_pathc && count <= NICS_NAMED_MAX; i++)
		if (is_nic(basename(all.gl_pathv[i])))
			used += snprintf(nics + used, sizeof(nics) - used, " %.20s",
					 count++ < NICS_NAMED_MAX ? basename(all.gl_pathv[i])
								  : "...");
	globfree(&all);
	if (count == 0)
		return oh_fail(error, ENODEV, "%s %s, and this machine has no PCI NIC", address,
			       fault);
	return oh_fail(error, ENODEV, "%s %s; use one of this machine's NICs:%s", address, fault,
		       nics);
}

static int fail_unbound(const char *address, struct oh_error *error)
{
	struct machine_word driver = driver_of(address);

	if (!*group_of(address).s)
		return oh_fail(
			error, ENOTSUP,
			"%s cannot be bound to vfio-pci, as there is no IOMMU: turn it on in "
			"the firmware and boot with `intel_iommu=on iommu=pt`, or do without: "
			"modprobe uio_pci_generic; dpdk-devbind.py --bind=uio_pci_generic %s",
			address, address);
	return oh_fail(error, EBUSY,
		       "%s is %s%s: run modprobe vfio-pci; dpdk-devbind.py --bind=vfio-pci %s",
		       address, *driver.s ? "still on its kernel driver, " : "bound to no driver",
		       driver.s, address);
}

/* VFIO hands out a group only whole. */
static int check_group_mates(const char *address, struct oh_error *error)
{
	glob_t mates = machine_glob(file_of(address, "iommu_group/devices/*").s);
	int rc = 0;

	for (size_t i = 0; i < mates.gl_pathc && rc == 0; i++) {
		const char *mate = basename(mates.gl_pathv[i]);

		if (pci_is_bound(mate) && !strstr(driver_of(mate).s, "vfio") &&
		    !is_bound_to(mate, "pcieport") && !is_bound_to(mate, "pci-stub"))
			rc = oh_fail(
				error, EBUSY,
				"%s shares its IOMMU group with %s, which is on the driver %s: "
				"bind that to vfio-pci too, or move one to another slot",
				address, mate, driver_of(mate).s);
	}
	globfree(&mates);
	return rc;
}

static int check_vfio(const char *address, struct oh_error *error)
{
	struct machine_path group = machine_path("/dev/vfio/%s", group_of(address).s);
	struct rlimit locked;

	if (access(group.s, F_OK) < 0 && pci_is_untranslated(address))
		group = machine_path("/dev/vfio/noiommu-%s", group_of(address).s);
	if (faccessat(AT_FDCWD, group.s, R_OK | W_OK, AT_EACCESS) < 0)
		return oh_fail(error, errno, "%s needs its VFIO group, %s (%s): %s", address,
			       group.s, strerror(errno),
			       errno == ENOENT	? "pass it into this container"
			       : errno == EPERM ? "allow it to this service, with DeviceAllow="
						: "run onehopd as root, or chown that to its user");
	if (!machine_grants(CAP_IPC_LOCK) && getrlimit(RLIMIT_MEMLOCK, &locked) == 0 &&
	    locked.rlim_cur >> 20 < MACHINE_HUGE_MB_MIN)
		return oh_fail(error, EPERM,
			       "%s needs its buffers locked in memory, and the limit is %u MB: run "
			       "onehopd as root, or with `ulimit -l unlimited`",
			       address, (unsigned)(locked.rlim_cur >> 20));
	return check_group_mates(address, error);
}

static int check_uio(const char *address, struct oh_error *error)
{
	struct machine_word domain = machine_read(file_of(address, "iommu_group/type").s);

	/* It would start, and the IOMMU would block every packet. */
	if (strncmp(domain.s, "DMA", strlen("DMA")) == 0)
		return oh_fail(error, ENOTSUP,
			       "%s is on %s, which cannot pass the IOMMU: bind it to vfio-pci, or "
			       "boot with `iommu=pt`",
			       address, driver_of(address).s);
	return 0;
}

int pci_check(const char *address, struct oh_error *error)
{
	if (access(file_of(address, "class").s, F_OK) < 0)
		return fail_wrong_address(address, "does not exist", error);
	/* One that somebody has bound for DPDK may be a NIC of another class. */
	if (!is_nic(address) && !pci_is_on_vfio(address) && !pci_is_on_uio(address))
		return fail_wrong_address(address, "is not a network card", error);
	if (is_shared_with_linux(address))
		return 0;
	if (pci_id(address).vendor == VENDOR_NVIDIA_NETWORKING)
		return oh_fail(error, ENOTSUP,
			       "%s is an NVIDIA card, which DPDK drives through its kernel driver: "
			       "run dpdk-devbind.py --bind=mlx5_core %s",
			       address, address);
	if (pci_is_untranslated(address) && !machine_grants(CAP_SYS_ADMIN))
		return oh_fail(
			error, EPERM,
			"%s has no IOMMU, so it needs physical addresses: run onehopd as root",
			address);
	if (pci_is_on_uio(address))
		return check_uio(address, error);
	return pci_is_on_vfio(address) ? check_vfio(address, error) : fail_unbound(address, error);
}
