/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/link.h"

#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

static bool ask_kernel(unsigned ifindex, unsigned long question, struct ifreq *answer)
{
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	bool answered;

	if (fd < 0)
		return false;
	answer->ifr_ifindex = ifindex;
	answered = ioctl(fd, SIOCGIFNAME, answer) == 0 && ioctl(fd, question, answer) == 0;
	close(fd);
	return answered;
}

unsigned kernel_link_mtu(unsigned ifindex)
{
	struct ifreq answer = {0};

	return ask_kernel(ifindex, SIOCGIFMTU, &answer) ? answer.ifr_mtu : 0;
}

bool kernel_link_is_running(unsigned ifindex)
{
	struct ifreq answer = {0};

	return ask_kernel(ifindex, SIOCGIFFLAGS, &answer) && answer.ifr_flags & IFF_RUNNING;
}
