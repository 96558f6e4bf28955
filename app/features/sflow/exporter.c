/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/sflow/exporter.h"

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/errqueue.h>

#include "app/datapath/counters.h"
#include "app/log.h"
#include "app/loop/helper.h"
#include "lib/base/clock.h"

/* A collector counts as well again after this long without a loss. */
#define RECOVERY (60 * OH_SECOND)
#define BOUNCES_MAX (2 * BATCH_DATAGRAMS) /* read at a time */

union socket_name {
	struct sockaddr any;
	struct sockaddr_in ipv4;
	struct sockaddr_in6 ipv6;
};

/*
 * The way to one collector. It has its own socket, so that one whose packets wait for ARP fills no
 * other's buffer. That is not connected, since routes and addresses come and go.
 */
struct outlet {
	struct collector collector; /* port 0: not in use */
	int fd;			    /* -1 until it could be opened */
	counter datagrams, samples, lost;
	_Atomic int error;
	_Atomic uint64_t error_until;
};

/* While a batch is under way, the loop only reads the outlets. */
static struct {
	struct helper_task task;
	struct helper *helper;
	struct outlet outlets[COLLECTORS_MAX];
	struct batch batch;
} exporter;

static const struct outlet *const outlets_end = exporter.outlets + COLLECTORS_MAX;

static union socket_name name_of(const struct collector *collector)
{
	union socket_name name = {.ipv6 = {AF_INET6, htons(collector->port)}};

	if (collector->address.family == OH_IPV4) {
		name.ipv4.sin_family = AF_INET;
		memcpy(&name.ipv4.sin_addr, collector->address.bytes, sizeof(name.ipv4.sin_addr));
	} else {
		memcpy(&name.ipv6.sin6_addr, collector->address.bytes, sizeof(name.ipv6.sin6_addr));
	}
	return name;
}

static int open_socket(const struct collector *collector)
{
	bool ipv4 = collector->address.family == OH_IPV4;
	int fd = socket(ipv4 ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd >= 0)
		setsockopt(fd, ipv4 ? IPPROTO_IP : IPPROTO_IPV6, ipv4 ? IP_RECVERR : IPV6_RECVERR,
			   &(int){1}, sizeof(int));
	return fd;
}

bool collector_find_source(const struct collector *collector, struct oh_addr *source)
{
	union socket_name name = name_of(collector);
	socklen_t size = sizeof(name);
	int fd = open_socket(collector);
	bool found = fd >= 0 && connect(fd, &name.any, size) == 0 &&
		     getsockname(fd, &name.any, &size) == 0;

	if (fd >= 0)
		close(fd);
	if (found && name.any.sa_family == AF_INET)
		*source = oh_addr_from_bytes(OH_IPV4, &name.ipv4.sin_addr);
	else if (found)
		*source = oh_addr_from_bytes(OH_IPV6, &name.ipv6.sin6_addr);
	return found;
}

static void lose(struct outlet *outlet, uint32_t samples, int error)
{
	uint64_t now = oh_now();

	if (now >= outlet->error_until)
		log_warning("sflow: losing samples for %s port %u: %s",
			    oh_addr_text(&outlet->collector.address).s, outlet->collector.port,
			    strerror(error));
	counter_add(&outlet->lost, samples);
	outlet->error = error;
	outlet->error_until = now + RECOVERY;
}

/* Reads an ICMP error, if one has come. Most quote enough of the datagram to tell its samples. */
static bool read_bounce(struct outlet *outlet)
{
	struct {
		struct cmsghdr header;
	} control[8];
	uint8_t quote[DATAGRAM_HEAD_MAX];
	struct msghdr message = {
		.msg_iov = &(struct iovec){quote, sizeof(quote)},
		.msg_iovlen = 1,
		.msg_control = control,
		.msg_controllen = sizeof(control),
	};
	ssize_t size = recvmsg(outlet->fd, &message, MSG_ERRQUEUE);
	struct sock_extended_err cause;

	if (size < 0 || !CMSG_FIRSTHDR(&message))
		return false;
	memcpy(&cause, CMSG_DATA(CMSG_FIRSTHDR(&message)), sizeof(cause));
	lose(outlet, OH_MIN(datagram_samples_in(quote, size), UINT8_MAX), (int)cause.ee_errno);
	return true;
}

static bool read_bounces(struct outlet *outlet)
{
	unsigned count = 0;

	while (count < BOUNCES_MAX && read_bounce(outlet))
		count++;
	return count;
}

/* Returns 0 or an errno. */
static int try_sending(const struct outlet *outlet, const struct datagram *datagram)
{
	union socket_name name = name_of(&outlet->collector);

	return sendto(outlet->fd, datagram->bytes, datagram->size, 0, &name.any, sizeof(name)) < 0
		       ? errno
		       : 0;
}

static void send_one(struct outlet *outlet, const struct datagram *datagram)
{
	int error;

	if (outlet->fd < 0)
		outlet->fd = open_socket(&outlet->collector);
	error = outlet->fd < 0 ? errno : try_sending(outlet, datagram);
	/* An earlier datagram's ICMP error fails the next call. */
	if (error && read_bounces(outlet))
		error = try_sending(outlet, datagram);
	counter_add(&outlet->datagrams, 1);
	counter_add(&outlet->samples, datagram->samples);
	if (error)
		lose(outlet, datagram->samples, error);
}

static void send_batch(struct helper_task *task OH_UNUSED)
{
	for (struct outlet *outlet = exporter.outlets; outlet < outlets_end; outlet++) {
		if (!outlet->collector.port)
			continue;
		for (unsigned i = 0; i < exporter.batch.count; i++)
			send_one(outlet, &exporter.batch.datagrams[i]);
		read_bounces(outlet);
	}
}

static void empty_batch(struct helper_task *task OH_UNUSED)
{
	exporter.batch.count = 0;
}

static struct outlet *find_outlet(const struct collector *collector)
{
	for (struct outlet *outlet = exporter.outlets; outlet < outlets_end; outlet++)
		if (memcmp(&outlet->collector, collector, sizeof(*collector)) == 0)
			return outlet;
	return NULL;
}

/* Leaves an outlet for each of the collectors, and no other. */
static void aim(const struct collectors *collectors)
{
	for (struct outlet *outlet = exporter.outlets; outlet < outlets_end; outlet++) {
		bool wanted = !outlet->collector.port;

		for (unsigned i = 0; i < collectors->count; i++)
			wanted |= find_outlet(&collectors->at[i]) == outlet;
		if (wanted)
			continue;
		if (outlet->fd >= 0)
			close(outlet->fd);
		memset(outlet, 0, sizeof(*outlet));
	}
	for (unsigned i = 0; i < collectors->count; i++)
		if (!find_outlet(&collectors->at[i]))
			*find_outlet(&(struct collector){0}) =
				(struct outlet){collectors->at[i], -1};
}

int exporter_create(struct oh_error *error)
{
	if (exporter.helper) /* it may have the task just now */
		return 0;
	exporter.task = (struct helper_task){send_batch, empty_batch};
	return helper_create("onehop-sflow", &exporter.helper, error);
}

void exporter_halt(void)
{
	helper_destroy(exporter.helper);
	exporter.helper = NULL;
	empty_batch(NULL);
}

void exporter_destroy(void)
{
	exporter_halt();
	aim(&(struct collectors){0});
}

struct batch *exporter_batch(void)
{
	return !exporter.helper || helper_is_idle(exporter.helper) ? &exporter.batch : NULL;
}

void exporter_send(const struct collectors *collectors)
{
	aim(collectors);
	if (!exporter.batch.count)
		return;
	if (exporter.helper) {
		helper_submit(exporter.helper, &exporter.task);
		return;
	}
	send_batch(NULL);
	empty_batch(NULL);
}

struct delivery exporter_delivery(const struct collector *collector)
{
	const struct outlet *outlet = find_outlet(collector);

	if (!outlet)
		return (struct delivery){0};
	return (struct delivery){
		.datagrams = counter_read(&outlet->datagrams),
		.samples = counter_read(&outlet->samples),
		.lost = counter_read(&outlet->lost),
		.error = oh_now() < outlet->error_until ? outlet->error : 0,
	};
}
