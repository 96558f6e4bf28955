/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/tap.h"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "app/host/handover.h"
#include "app/host/netlink.h"

#define TUN_DEVICE "/dev/net/tun"

static int explain_open(struct oh_error *error)
{
	if (errno == EACCES || errno == EPERM)
		return oh_fail(error, errno,
			       "host needs permission to read and write " TUN_DEVICE
			       ", and the CAP_NET_ADMIN capability");
	return oh_fail(error, errno, "host needs " TUN_DEVICE " (the kernel's tun module): %s",
		       strerror(errno));
}

int tap_refuse_name(const char *name, struct oh_error *error)
{
	return oh_fail(error, EEXIST,
		       "Linux already has an interface %s; a host interface needs its name "
		       "for a TAP, so choose another",
		       name);
}

static int explain_attach(const char *name, bool existed, struct oh_error *error)
{
	if (errno == EPERM)
		return oh_fail(error, EPERM,
			       "host needs the CAP_NET_ADMIN capability, to make the TAP %s", name);
	if (errno == EBUSY)
		return oh_fail(error, EBUSY, "the TAP %s is held by another process", name);
	if (errno == EINVAL && existed)
		return tap_refuse_name(name, error);
	return oh_fail(error, errno, "cannot make the TAP %s: %s", name, strerror(errno));
}

/* Best effort: /proc/sys is read-only in many containers, and IPv6 may be absent. */
static int open_option(const char *family, const char *name, const char *option, int mode)
{
	char path[128];

	snprintf(path, sizeof(path), "/proc/sys/net/%s/conf/%s/%s", family, name, option);
	return open(path, mode | O_CLOEXEC);
}

int tap_write_option(const char *family, const char *name, const char *option, char value)
{
	int fd = open_option(family, name, option, O_WRONLY), status;

	if (fd < 0)
		return -errno;
	status = write(fd, &value, 1) < 0 ? -errno : 0;
	close(fd);
	return status;
}

int tap_read_option(const char *family, const char *name, const char *option)
{
	int fd = open_option(family, name, option, O_RDONLY);
	char text[16] = "";
	ssize_t size;

	if (fd < 0)
		return -1;
	size = read(fd, text, sizeof(text) - 1);
	close(fd);
	return size > 0 ? (int)strtol(text, NULL, 10) : -1;
}

bool tap_has_ipv6_disabled(const char *name)
{
	int value = tap_read_option("ipv6", name, "disable_ipv6");

	return (value < 0 ? tap_read_option("ipv6", "default", "disable_ipv6") : value) > 0;
}

/* Linux forwards nothing here, so it would act as a host, and take routes from any neighbor. */
void tap_set_router_options(const char *name)
{
	tap_write_option("ipv6", name, "accept_ra", '0');
	tap_write_option("ipv6", name, "accept_redirects", '0');
	tap_write_option("ipv4", name, "accept_redirects", '0');
	/* As with IPv4, addresses then survive `ip link set down`. */
	tap_write_option("ipv6", name, "keep_addr_on_down", '1');
}

void tap_promote_secondaries(const struct tap *tap, const char *name, struct mnl_socket *socket)
{
	if (tap_read_option("ipv4", name, "promote_secondaries") <= 0)
		netlink_promote_secondaries(socket, tap->ifindex);
}

int tap_open(const char *name, struct tap *tap, struct oh_error *error)
{
	struct ifreq request = {.ifr_flags = IFF_TAP | IFF_NO_PI};
	int status;

	if (strlen(name) >= IFNAMSIZ || strchr(name, '%')) /* Linux reads %d as "pick a number" */
		return oh_fail(error, EINVAL, "%s cannot name a TAP: at most %d characters, no %%",
			       name, IFNAMSIZ - 1);
	memcpy(request.ifr_name, name, strlen(name));
	*tap = (struct tap){.fd = handover_claim(name), .ifindex = if_nametoindex(name)};
	tap->stored = tap->fd >= 0;
	if (tap->stored)
		return 0;
	tap->created = !tap->ifindex;
	tap->fd = open(TUN_DEVICE, O_RDWR | O_NONBLOCK | O_CLOEXEC);
	if (tap->fd < 0)
		return explain_open(error);
	if (ioctl(tap->fd, TUNSETIFF, &request) < 0 || ioctl(tap->fd, TUNSETPERSIST, 1) < 0) {
		status = explain_attach(name, !tap->created, error);
		close(tap->fd);
		return status;
	}
	tap->ifindex = if_nametoindex(name);
	if (tap->created)
		tap_set_router_options(name);
	return 0;
}

/* Otherwise it would last until systemd has got round to closing it. */
static void delete_now(const struct tap *tap)
{
	struct mnl_socket *socket = netlink_open(0);

	if (socket)
		netlink_delete_link(socket, tap->ifindex);
	netlink_close(socket);
}

void tap_close(struct tap *tap, bool remove)
{
	if (remove && ioctl(tap->fd, TUNSETPERSIST, 0) == 0 && tap->stored)
		delete_now(tap);
	if (tap->stored && (remove || !handover_is_due()))
		handover_withdraw(tap->fd, tap->ifindex);
	close(tap->fd);
	tap->fd = -1;
}

int tap_set_carrier(const struct tap *tap, bool carrier)
{
	int value = carrier || (tap->had_carrier && handover_is_under_way());

	return ioctl(tap->fd, TUNSETCARRIER, &value) < 0 ? -errno : 0;
}
