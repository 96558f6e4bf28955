/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/machine.h"

#include <linux/capability.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

const char *machine_root = "";

struct machine_path machine_path(const char *format, ...)
{
	struct machine_path path;
	size_t used = snprintf(path.s, sizeof(path.s), "%s", machine_root);
	va_list args;

	va_start(args, format);
	vsnprintf(path.s + used, sizeof(path.s) - used, format, args);
	va_end(args);
	return path;
}

struct machine_word machine_read(const char *path)
{
	struct machine_word word = {""};
	FILE *file = fopen(path, "re");

	if (!file)
		return word;
	if (fgets(word.s, sizeof(word.s), file))
		word.s[strcspn(word.s, "\n")] = '\0';
	fclose(file);
	return word;
}

unsigned long machine_number(const char *path)
{
	return strtoul(machine_read(path).s, NULL, 0);
}

struct machine_word machine_link(const char *path)
{
	struct machine_word word = {""};
	char target[PATH_MAX] = "";

	if (readlink(path, target, sizeof(target) - 1) > 0)
		snprintf(word.s, sizeof(word.s), "%s", basename(target));
	return word;
}

glob_t machine_glob(const char *pattern)
{
	glob_t found = {0};

	glob(pattern, 0, NULL, &found);
	return found;
}

unsigned long machine_free_huge_mb(void)
{
	glob_t sizes =
		machine_glob(machine_path("/sys/kernel/mm/hugepages/hugepages-*/free_hugepages").s);
	unsigned long kilobytes = 0;

	for (size_t i = 0; i < sizes.gl_pathc; i++)
		kilobytes += machine_number(sizes.gl_pathv[i]) *
			     strtoul(strrchr(sizes.gl_pathv[i], '-') + 1, NULL, 10);
	globfree(&sizes);
	return kilobytes >> 10;
}

bool machine_grants(unsigned capability)
{
	struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3};
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};

	return syscall(SYS_capget, &header, sets) == 0 &&
	       sets[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability);
}
