/* SPDX-License-Identifier: BSD-3-Clause */
/* Each driver describes itself in a JSON string inside its library, as dpdk-pmdinfo.py reads it. */
#include "app/port/pmd.h"

#include <fcntl.h>
#include <net/if.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <jansson.h>
#include <rte_config.h>

#include "app/port/devargs.h"
#include "app/port/machine.h"
#include "app/port/pci.h"

#define MARK "PMD_INFO_STRING= "
#define ANY_ID 0xffff

/* The drivers that do not start without a file. Any form of it will do, packed or for one card. */
static const struct {
	const char *driver, *file, *pattern, *package;
} firmware[] = {
	{"net_ice", "intel/ice/ddp/ice.pkg", "intel/ice/ddp/ice*.pkg*",
	 "firmware-misc-nonfree (Debian 12) or firmware-intel-misc (13)"},
	{"net_bnx2x", "bnx2x/bnx2x-e2-*.fw", "bnx2x/bnx2x-e*.fw*", "firmware-bnx2x"},
	{"net_qede", "qed/qed_init_values-*.bin", "qed/qed_init_values*.bin*", "firmware-qlogic"},
};

static void read_descriptions(const char *path, json_t *drivers)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	char *file = MAP_FAILED, *end;
	struct stat status;

	if (fd < 0)
		return;
	if (fstat(fd, &status) == 0)
		file = mmap(NULL, status.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
	close(fd);
	if (file == MAP_FAILED)
		return;
	end = file + status.st_size;
	for (char *at = file; (at = memmem(at, end - at, MARK, strlen(MARK)));) {
		at += strlen(MARK);
		json_array_append_new(drivers,
				      json_loadb(at, end - at, JSON_DISABLE_EOF_CHECK, NULL));
	}
	munmap(file, status.st_size);
}

static json_t *installed_drivers(void)
{
	glob_t files = machine_glob(machine_path(RTE_EAL_PMD_PATH "/librte_net_*.so.*.*").s);
	json_t *drivers = json_array();

	for (size_t i = 0; i < files.gl_pathc; i++)
		read_descriptions(files.gl_pathv[i], drivers);
	globfree(&files);
	return drivers;
}

static const char *name_of(const json_t *driver)
{
	const char *name = json_string_value(json_object_get(driver, "name"));

	return name ? name : "?";
}

static bool knows_card(const json_t *driver, struct pci_id id)
{
	const json_t *row;
	size_t index;

	json_array_foreach(json_object_get(driver, "pci_ids"), index, row) {
		json_int_t device = json_integer_value(json_array_get(row, 1));

		if (json_integer_value(json_array_get(row, 0)) == id.vendor &&
		    (device == id.device || device == ANY_ID))
			return true;
	}
	return false;
}

/* A virtual device's name starts with its driver's, or with the older form of that. */
static bool knows_name(const json_t *driver, const char *device)
{
	const char *name = name_of(driver);

	if (strncmp(name, "net_", strlen("net_")) != 0)
		return false;
	if (strncmp(device, "net_", strlen("net_")) == 0 ||
	    strncmp(device, "eth_", strlen("eth_")) == 0)
		device += strlen("net_");
	else if (strcmp(name, "net_virtio_user") != 0)
		return false;
	name = strcmp(name, "net_bonding") == 0 ? "bond" : name + strlen("net_");
	return strncmp(device, name, strlen(name)) == 0;
}

static bool has_firmware(const char *folder, const char *pattern)
{
	glob_t found = machine_glob(machine_path("%s/%s", folder, pattern).s);
	bool any = found.gl_pathc > 0;

	globfree(&found);
	return any;
}

static int check_firmware(const char *address, const char *driver, struct oh_error *error)
{
	for (size_t i = 0; i < OH_COUNT(firmware); i++)
		if (strcmp(driver, firmware[i].driver) == 0 &&
		    !has_firmware("/lib/firmware", firmware[i].pattern) &&
		    !has_firmware("/lib/firmware/updates", firmware[i].pattern))
			return oh_fail(error, ENOENT,
				       "%s needs the firmware /lib/firmware/%s: install %s, from "
				       "non-free-firmware",
				       address, firmware[i].file, firmware[i].package);
	return 0;
}

static int check_card(const json_t *drivers, const char *address, struct oh_error *error)
{
	struct pci_id id = pci_id(address);
	const json_t *driver;
	size_t index;

	json_array_foreach(drivers, index, driver)
		if (knows_card(driver, id))
			return check_firmware(address, name_of(driver), error);
	return oh_fail(error, ENODEV,
		       "no installed DPDK driver knows %s (%04x:%04x): install "
		       "librte-meta-allpmds, and restart onehopd",
		       address, id.vendor, id.device);
}

static int check_virtual(const json_t *drivers, const char *name, struct oh_error *error)
{
	const json_t *driver;
	size_t index;

	json_array_foreach(drivers, index, driver)
		if (knows_name(driver, name))
			return 0;
	if (if_nametoindex(name))
		return oh_fail(error, ENODEV,
			       "%s is a Linux interface: write net_af_xdp0,iface=%s, or its PCI "
			       "address",
			       name, name);
	return oh_fail(error, ENODEV,
		       "%s is neither a PCI address nor a virtual device whose driver is "
		       "installed (such as net_pcap0; librte-meta-allpmds has them all)",
		       name);
}

int pmd_check(const char *name, struct oh_error *error)
{
	json_t *drivers = installed_drivers();
	int rc = 0;

	if (json_array_size(drivers) > 0)
		rc = devargs_is_pci(name) ? check_card(drivers, name, error)
					  : check_virtual(drivers, name, error);
	json_decref(drivers);
	return rc;
}
