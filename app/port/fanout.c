/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * DPDK's af_packet driver has Linux reassemble IPv4 fragments before it sees them
 * (PACKET_FANOUT_FLAG_DEFRAG), and the datagram is then cut off at the size of a ring frame. A
 * router must forward fragments as they are (RFC 1812 5.2.1.1). The driver has no argument against
 * it, and a socket cannot leave its fanout group, so onehopd stands in for the C library and clears
 * the flag.
 */
#include <linux/if_packet.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int setsockopt(int fd, int level, int name, const void *value, socklen_t size)
{
	unsigned fanout;

	if (level == SOL_PACKET && name == PACKET_FANOUT && size == sizeof(fanout)) {
		memcpy(&fanout, value, sizeof(fanout));
		fanout &= ~((unsigned)PACKET_FANOUT_FLAG_DEFRAG << 16);
		value = &fanout;
	}
	return syscall(SYS_setsockopt, fd, level, name, value, size);
}
