/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/link.h"

#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

bool kernel_link_ask(unsigned ifindex, unsigned long question, struct ifreq *answer)
{
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	struct ifreq named = {.ifr_ifindex = ifindex};
	bool answered;

	if (fd < 0)
		return false;
	answered = ioctl(fd, SIOCGIFNAME, &named) == 0;
	memcpy(answer->ifr_name, named.ifr_name, sizeof(named.ifr_name));
	answered = answered && ioctl(fd, question, answer) >= 0;
	close(fd);
	return answered;
}

unsigned kernel_link_mtu(unsigned ifindex)
{
	struct ifreq answer = {0};

	return kernel_link_ask(ifindex, SIOCGIFMTU, &answer) ? answer.ifr_mtu : 0;
}

bool kernel_link_is_running(unsigned ifindex)
{
	struct ifreq answer = {0};

	return kernel_link_ask(ifindex, SIOCGIFFLAGS, &answer) && answer.ifr_flags & IFF_RUNNING;
}

static bool has_mac(unsigned ifindex, const struct oh_mac *mac)
{
	struct ifreq answer = {0};

	return kernel_link_ask(ifindex, SIOCGIFHWADDR, &answer) &&
	       memcmp(answer.ifr_hwaddr.sa_data, mac, sizeof(*mac)) == 0;
}

static bool is_listed(const struct oh_mac *group, const struct oh_mac *groups, unsigned count)
{
	while (count-- > 0)
		if (memcmp(group, &groups[count], sizeof(*group)) == 0)
			return true;
	return false;
}

unsigned kernel_link_groups(const struct oh_mac *mac, struct oh_mac *groups, unsigned most)
{
	FILE *file = fopen("/proc/thread-self/net/dev_mcast", "re");
	char ifindex[16], digits[128];
	unsigned count = 0;

	if (!file)
		return 0;
	while (count < most && fscanf(file, "%15s %*s %*s %*s %127s", ifindex, digits) == 2) {
		uint64_t bits = strtoull(digits, NULL, 16);

		for (size_t byte = sizeof(*mac); byte-- > 0; bits >>= 8)
			groups[count].bytes[byte] = bits;
		count += !is_listed(&groups[count], groups, count) &&
			 has_mac(strtoul(ifindex, NULL, 10), mac);
	}
	fclose(file);
	return count;
}
