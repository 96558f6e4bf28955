/* SPDX-License-Identifier: BSD-3-Clause */
#include "tests/unit/app/mock_machine.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "app/port/machine.h"
#include "tests/unit/unit.h"

static int remove_one(const char *path, const struct stat *status OH_UNUSED, int type OH_UNUSED,
		      struct FTW *place OH_UNUSED)
{
	return remove(path);
}

static void remove_machine(void)
{
	if (*machine_root)
		nftw(machine_root, remove_one, 16, FTW_DEPTH | FTW_PHYS);
}

/* In place of the C library's, so that a test needs no right to lock memory. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int getrlimit(__rlimit_resource_t resource, struct rlimit *limit)
{
	*limit = (struct rlimit){RLIM_INFINITY, RLIM_INFINITY};
	return resource == RLIMIT_MEMLOCK ? 0 : prlimit(0, resource, NULL, limit);
}

void mock_machine_reset(void)
{
	static char root[32];

	if (!*machine_root)
		atexit(remove_machine);
	remove_machine();
	snprintf(root, sizeof(root), "/tmp/onehop-machine-XXXXXX");
	assert_non_null(mkdtemp(root));
	machine_root = root;
}

static struct machine_path make_way(const char *path)
{
	struct machine_path whole = machine_path("%s", path);

	for (char *slash = whole.s + strlen(machine_root); (slash = strchr(slash + 1, '/'));) {
		*slash = '\0';
		mkdir(whole.s, 0755);
		*slash = '/';
	}
	unlink(whole.s);
	return whole;
}

void mock_file(const char *path, const char *text)
{
	FILE *file = fopen(make_way(path).s, "w");

	assert_non_null(file);
	assert_true(fputs(text, file) >= 0);
	fclose(file);
}

void mock_link(const char *path, const char *target)
{
	struct machine_path whole = make_way(path);

	assert_true(!target || symlink(target, whole.s) == 0);
}

static struct machine_path in_card(const char *address, const char *name)
{
	struct machine_path path;

	snprintf(path.s, sizeof(path.s), "/sys/bus/pci/devices/%s/%s", address, name);
	return path;
}

void mock_card(const char *address, unsigned vendor, unsigned device, const char *driver)
{
	char text[64];

	mock_file(in_card(address, "class").s, "0x020000\n");
	snprintf(text, sizeof(text), "%#06x\n", vendor);
	mock_file(in_card(address, "vendor").s, text);
	snprintf(text, sizeof(text), "%#06x\n", device);
	mock_file(in_card(address, "device").s, text);
	mock_link(in_card(address, "iommu_group").s, machine_path("/sys/kernel/iommu_groups/7").s);
	snprintf(text, sizeof(text), "/sys/kernel/iommu_groups/7/devices/%s", address);
	mock_file(text, "");
	mock_file("/dev/vfio/7", "");
	mock_bind(address, driver);
}

void mock_bind(const char *address, const char *driver)
{
	mock_link(in_card(address, "driver").s, driver);
}
