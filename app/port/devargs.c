/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/devargs.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <rte_pci.h>

static bool starts_with(const char *text, const char *start)
{
	return strncmp(text, start, strlen(start)) == 0;
}

static void copy_item(const char *item, char *to)
{
	snprintf(to, DEVARGS_MAX, "%.*s", (int)strcspn(item, ","), item);
}

void devargs_name(const char *devargs, char *name)
{
	if (starts_with(devargs, "pci:") || starts_with(devargs, "vdev:"))
		devargs = strchr(devargs, ':') + 1;
	copy_item(devargs, name);
}

void devargs_canonical_name(const char *devargs, char *name)
{
	struct rte_pci_addr address;

	devargs_name(devargs, name);
	if (rte_pci_addr_parse(name, &address) == 0)
		rte_pci_device_name(&address, name, DEVARGS_MAX);
}

bool devargs_linux_interface(const char *devargs, char *interface)
{
	devargs_name(devargs, interface);
	return (starts_with(interface, "net_af_") || starts_with(interface, "eth_af_")) &&
	       devargs_get(devargs, "iface", interface);
}

bool devargs_is_pci(const char *devargs)
{
	struct rte_pci_addr address;
	char name[DEVARGS_MAX];

	devargs_name(devargs, name);
	return rte_pci_addr_parse(name, &address) == 0;
}

static bool has_key(const char *item, const char *key)
{
	return starts_with(item, key) && item[strlen(key)] == '=';
}

bool devargs_next(const char **cursor, const char *key, char *value)
{
	for (const char *comma; (comma = strchr(*cursor, ','));) {
		*cursor = comma + 1;
		if (has_key(*cursor, key)) {
			copy_item(*cursor + strlen(key) + 1, value);
			return true;
		}
	}
	return false;
}

bool devargs_get(const char *devargs, const char *key, char *value)
{
	return devargs_next(&devargs, key, value);
}

bool devargs_take(char *devargs, const char *key, char *value)
{
	const char *item = devargs, *rest;

	if (!devargs_next(&item, key, value))
		return false;
	rest = strchrnul(item, ',');
	memmove(devargs + (item - 1 - devargs), rest, strlen(rest) + 1);
	return true;
}

int devargs_append(char *devargs, struct oh_error *error, const char *format, ...)
{
	size_t used = strlen(devargs), added;
	va_list args;

	va_start(args, format);
	added = vsnprintf(devargs + used, DEVARGS_MAX - used, format, args);
	va_end(args);
	if (used + added >= DEVARGS_MAX)
		return oh_fail(error, E2BIG, "the device's arguments are longer than %d bytes",
			       DEVARGS_MAX - 1);
	return 0;
}

/* Where the value starts, if the item is a relative path. A memif socket is abstract: no file. */
static const char *relative_path_in(const char *item)
{
	static const char *const keys[] = {"rx_pcap", "tx_pcap", "xdp_prog"};

	for (size_t i = 0; i < OH_COUNT(keys); i++)
		if (has_key(item, keys[i]) && item[strlen(keys[i]) + 1] != '/')
			return item + strlen(keys[i]) + 1;
	return NULL;
}

int devargs_resolve(const char *devargs, const char *directory, char *resolved,
		    struct oh_error *error)
{
	int rc = 0;

	*resolved = '\0';
	for (const char *item = devargs, *end; *item && rc == 0; item = end) {
		const char *path = relative_path_in(item);

		end = strchrnul(item, ',');
		end += *end == ',';
		if (path && strpbrk(directory, ",=[]"))
			return oh_fail(
				error, EINVAL,
				"DPDK cannot take a path with any of ,=[] in it, and %s has one",
				directory);
		if (path)
			rc = devargs_append(resolved, error, "%.*s%s/%.*s", (int)(path - item),
					    item, directory, (int)(end - path), path);
		else
			rc = devargs_append(resolved, error, "%.*s", (int)(end - item), item);
	}
	return rc;
}
