/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/update/world.h"

#include <linux/ethtool.h>
#include <linux/if_packet.h>
#include <linux/sockios.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <netinet/ip.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "tools/bench/checksum.h"

#define ROUND_US 20000
#define QUICK_ROUTES 10000
#define PROTOCOL 253 /* RFC 3692: for experiments */

static const char *const names[LINKS] = {"lan", "up1", "up2"};

struct probe {
	struct ether_header ether;
	struct iphdr ip;
	uint8_t padding[26];
} __attribute__((packed));

/* What a router would forward to, outside the subnets of our links. */
static bool is_public(const struct oh_prefix *prefix)
{
	const uint8_t *bytes = prefix->addr.bytes;

	return prefix->length >= 8 && prefix->length <= 24 && bytes[0] != 0 && bytes[0] != 127 &&
	       bytes[0] != 169 && bytes[0] != 198 && bytes[0] < 224;
}

static void write_table(struct world *world, const struct workload *workload, size_t stride,
			FILE *file)
{
	const struct workload_route *routes = workload->routes[OH_IPV4];
	size_t count = workload->count[OH_IPV4], sampled = 0;

	for (size_t i = 0; i < count; i += stride) {
		if (!is_public(&routes[i].prefix))
			continue;
		fprintf(file, "route %s blackhole;\n", oh_prefix_text(&routes[i].prefix).s);
		world->routes++;
		/* Should the table end early, the last route stands for the remaining samples. */
		for (size_t rest = sampled; sampled * count <= i * SAMPLES && rest < SAMPLES;
		     rest++)
			world->samples[rest] = oh_addr_to_ipv4(&routes[i].prefix.addr) + 1;
		sampled += sampled * count <= i * SAMPLES;
	}
}

/* Global unicast, outside the subnets of our links. */
static void write_ipv6_table(struct world *world, const struct workload *workload, size_t stride,
			     FILE *file)
{
	for (size_t i = 0; world->ipv6 && i < workload->count[OH_IPV6]; i += stride) {
		const struct oh_prefix *prefix = &workload->routes[OH_IPV6][i].prefix;

		if (prefix->addr.bytes[0] >> 5 != 1 ||
		    memcmp(prefix->addr.bytes, "\x20\x01\0\x02", 4) == 0)
			continue;
		fprintf(file, "route %s blackhole;\n", oh_prefix_text(prefix).s);
		world->routes++;
	}
}

static void write_upstreams(struct world *world, const struct workload *workload, size_t stride,
			    FILE *file)
{
	fputs("router id 198.18.0.1; protocol device {} protocol static { ipv4;\n", file);
	write_table(world, workload, stride, file);
	fputs("} protocol static { ipv6;\n", file);
	write_ipv6_table(world, workload, stride, file);
	fputs("}\n", file);
	for (unsigned link = UP1; link <= UP2; link++)
		fprintf(file,
			"protocol bgp { local 198.18.%u.1 as 6450%u; neighbor 198.18.%u.2 as 64500;"
			" passive; ipv4 { import none; export all; };"
			" ipv6 { import none; export all; next hop address 2001:2:0:%u::1; }; }\n",
			link, link, link, link);
}

static void write_router(FILE *bird, FILE *onehop)
{
	fputs("router id 198.18.0.2; protocol device {}\n"
	      "protocol kernel { scan time 3600; ipv4 { export all; }; }\n"
	      "protocol kernel { scan time 3600; ipv6 { export all; }; }\n",
	      bird);
	for (unsigned link = UP1; link <= UP2; link++)
		fprintf(bird,
			"protocol bgp { local as 64500; neighbor 198.18.%u.1 as 6450%u; check link;"
			" connect delay time 1; connect retry time 1; default bgp_local_pref %u;"
			" ipv4 { import all; export none; }; ipv6 { import all; export none; }; "
			"}\n",
			link, link, 200 - link);
	for (unsigned link = 0; link < LINKS; link++)
		fprintf(onehop, "port add %s net_af_packet%u,iface=%s-wire host\n", names[link],
			link, names[link]);
}

static int write_configs(struct world *world, const struct workload *workload, bool quick,
			 struct oh_error *error)
{
	FILE *files[] = {fopen("outside.conf", "we"), fopen("router.conf", "we"),
			 fopen("onehop.conf", "we")};
	bool written = files[0] && files[1] && files[2];

	if (written) {
		write_upstreams(world, workload,
				quick ? 1 + workload->count[OH_IPV4] / QUICK_ROUTES : 1, files[0]);
		write_router(files[1], files[2]);
	}
	for (size_t i = 0; i < OH_COUNT(files); i++)
		written &= !files[i] || fclose(files[i]) == 0;
	if (!written)
		return oh_fail(error, EIO, "cannot write BIRD's configuration");
	return *world->samples ? 0 : oh_fail(error, ENODATA, "the table has no public IPv4 route");
}

static int start_bird(struct world *world, const char *config, const char *socket,
		      struct oh_error *error)
{
	pid_t *pid = &world->birds[world->birds[0] != 0];

	*pid = child_start((const char *[]){"bird", "-f", "-c", config, "-s", socket, NULL}, NULL,
			   error);
	return OH_MIN(*pid, 0);
}

/* A veth leaves checksums to the receiving kernel, which DPDK is not. */
static int send_whole_packets(int socket, const char *name, struct oh_error *error)
{
	struct ethtool_value off = {ETHTOOL_STXCSUM, 0};
	struct ifreq request = {.ifr_data = (void *)&off};

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	if (ioctl(socket, SIOCETHTOOL, &request) < 0)
		return oh_fail(error, errno, "cannot turn off offloads: %s", strerror(errno));
	return 0;
}

static int build_outer_link(struct world *world, unsigned link, struct oh_error *error)
{
	const char *name = names[link];
	struct sockaddr_ll place = {.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_IP)};
	int room = 4 << 20;
	int rc = batch_run(error,
			   "link add %s type veth peer name %s%s netns /proc/%d/fd/%d\n"
			   "address add 198.18.%u.1/24 dev %s\n"
			   "address add 2001:2:0:%u::1/64 dev %s nodad\nlink set %s up\n",
			   name, name, world->onehop ? "-wire" : "", getpid(), world->router, link,
			   name, link, name, name);

	if (rc < 0)
		return rc;
	place.sll_ifindex = if_nametoindex(name);
	world->sockets[link] = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (bind(world->sockets[link], (struct sockaddr *)&place, sizeof(place)) < 0)
		return oh_fail(error, errno, "cannot open a packet socket: %s", strerror(errno));
	setsockopt(world->sockets[link], SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof(room));
	return send_whole_packets(world->sockets[link], name, error);
}

static int build_router_link(unsigned link, struct oh_error *error)
{
	const char *name = names[link];

	return batch_run(error,
			 "link set %s address 02:00:00:00:00:0%u up\n"
			 "address add 198.18.%u.2/24 dev %s\n"
			 "address add 2001:2:0:%u::2/64 dev %s nodad\n",
			 name, link + 1, link, name, link, name);
}

static int start_onehop(struct world *world, struct oh_error *error)
{
	int rc = 0;

	for (unsigned link = 0; link < LINKS && rc == 0; link++)
		rc = batch_run(error, "link set %s-wire up\n", names[link]);
	world->daemon.config = "onehop.conf";
	rc = rc ? rc : daemon_start(&world->daemon, error);
	/* Our own pin would pass to BIRD, which has all CPUs on Linux's turn. */
	if (rc == 0)
		sched_setaffinity(0, sizeof(cpu_set_t), &world->daemon.our_cpus);
	return rc ? rc : daemon_command(&world->daemon, error, "route summary");
}

static int let_linux_forward(struct oh_error *error)
{
	FILE *file = fopen("/proc/sys/net/ipv4/ip_forward", "we");

	if (file)
		fputs("1", file);
	if (!file || fclose(file) != 0)
		return oh_fail(error, EACCES, "cannot turn on forwarding in a namespace");
	return 0;
}

int world_enter(int network, struct oh_error *error)
{
	if (setns(network, CLONE_NEWNET) < 0)
		return oh_fail(error, errno, "cannot change the namespace: %s", strerror(errno));
	return 0;
}

static int build(struct world *world, struct oh_error *error)
{
	int rc = 0;

	if ((world->router = scene_new_network(error)) < 0 ||
	    (world->outside = scene_new_network(error)) < 0)
		return -EPERM;
	for (unsigned link = 0; link < LINKS && rc == 0; link++)
		rc = build_outer_link(world, link, error);
	rc = rc ? rc : start_bird(world, "outside.conf", "outside.ctl", error);
	rc = rc ? rc : world_enter(world->router, error);
	if (rc == 0)
		rc = world->onehop ? start_onehop(world, error) : let_linux_forward(error);
	for (unsigned link = 0; link < LINKS && rc == 0; link++)
		rc = build_router_link(link, error);
	rc = rc ? rc : start_bird(world, "router.conf", "router.ctl", error);
	return rc ? rc : world_enter(world->outside, error);
}

void world_tear_down(struct world *world)
{
	for (unsigned i = 0; i < OH_COUNT(world->birds); i++)
		child_stop(world->birds[i]);
	daemon_stop(&world->daemon);
	for (unsigned link = 0; link < LINKS; link++)
		close(world->sockets[link]);
	close(world->outside);
	close(world->router);
}

void world_probe(const struct world *world, uint8_t exits[SAMPLES])
{
	struct probe probe;

	memset(exits, 0, SAMPLES);
	for (unsigned i = 0; i < SAMPLES; i++) {
		struct iphdr ip = {
			.version = 4,
			.ihl = sizeof(ip) / 4,
			.tot_len = htons(sizeof(probe) - sizeof(probe.ether)),
			.id = i,
			.ttl = IPDEFTTL,
			.protocol = PROTOCOL,
			.saddr = htonl(0xc6120001),
			.daddr = htonl(world->samples[i]),
		};

		ip.check = checksum_finish(checksum_add(0, &ip, sizeof(ip)));
		probe = (struct probe){{{2, 0, 0, 0, 0, LAN + 1}, {2}, htons(ETH_P_IP)}, ip};
		send(world->sockets[LAN], &probe, sizeof(probe), 0);
	}
	usleep(ROUND_US);
	for (unsigned link = UP1; link <= UP2; link++)
		while (recv(world->sockets[link], &probe, sizeof(probe), 0) > 0)
			if (probe.ip.protocol == PROTOCOL && probe.ip.id < SAMPLES)
				exits[probe.ip.id] |= 1 << link;
}

unsigned world_probe_link(const struct world *world, enum world_link link)
{
	uint8_t exits[SAMPLES];
	unsigned count = 0;

	world_probe(world, exits);
	for (unsigned i = 0; i < SAMPLES; i++)
		count += exits[i] >> link & 1;
	return count;
}

static uint64_t birds_time(const struct world *world)
{
	uint64_t total = 0;

	for (unsigned i = 0; i < OH_COUNT(world->birds); i++) {
		struct timespec time;
		clockid_t clock;

		if (clock_getcpuclockid(world->birds[i], &clock) == 0 &&
		    clock_gettime(clock, &time) == 0)
			total += time.tv_sec * OH_SECOND + time.tv_nsec;
	}
	return total;
}

/* Both sessions have then delivered all: the second connects within a second of the first. */
static void await_rest(const struct world *world)
{
	uint64_t start = oh_now(), before;

	do {
		before = birds_time(world);
		sleep(2);
	} while (birds_time(world) - before > 10 * OH_MILLISECOND &&
		 oh_seconds_since(start) < WORLD_PATIENCE_SECONDS);
}

int world_build(struct world *world, struct oh_error *error)
{
	uint64_t start = oh_now();
	int rc = build(world, error);

	while (rc == 0 && world_probe_link(world, UP1) < SAMPLES)
		if (oh_seconds_since(start) > WORLD_PATIENCE_SECONDS)
			rc = oh_fail(error, ETIMEDOUT, "%s never sent all traffic by up1",
				     world->onehop ? "onehop" : "Linux");
	if (rc == 0)
		await_rest(world);
	return rc;
}

static int check_needs(struct oh_error *error)
{
	pid_t bird = child_start((const char *[]){"bird", "--version", NULL}, NULL, error);
	int status = -1, network;

	if (bird > 0)
		waitpid(bird, &status, 0);
	if (status != 0)
		return oh_fail(error, ENOENT, "it needs BIRD 2");
	network = scene_new_network(error);
	return network < 0 ? network : close(network);
}

int world_plan(struct world *world, const struct workload *workload, bool quick, bool ipv6,
	       struct oh_error *error)
{
	int rc = check_needs(error);

	*world = (struct world){.ipv6 = ipv6, .outside = -1, .router = -1, .sockets = {-1, -1, -1}};
	return rc < 0 ? rc : write_configs(world, workload, quick, error);
}
