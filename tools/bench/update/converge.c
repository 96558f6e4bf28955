/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * BIRD on the router takes the IPv4 table from two upstreams, and prefers the first. That one's
 * cable is pulled, and probes to a sample of the table show when each prefix flows again. Linux
 * and onehop take turns as the router, under the same BIRD.
 *
 *	world:   lan         up1         up2      (one BIRD plays both upstreams)
 *	          |           |           |
 *	router:  lan         up1         up2      (for onehop, these are TAPs over af_packet ports)
 */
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
#include "tools/bench/update/daemon.h"
#include "tools/bench/update/failover.h"
#include "tools/bench/update/scene.h"

#define SAMPLES 200 /* a round of them fits any ring on the way */
#define ROUND_US 20000
#define PATIENCE_SECONDS 300
#define QUICK_ROUTES 10000
#define ROUNDS 3
#define PROTOCOL 253 /* RFC 3692: for experiments */

enum {
	LAN,
	UP1,
	UP2,
	LINKS,
};

static const char *const names[LINKS] = {"lan", "up1", "up2"};

struct probe {
	struct ether_header ether;
	struct iphdr ip;
	uint8_t padding[26];
} __attribute__((packed));

struct trial {
	struct scene scene;
	uint32_t samples[SAMPLES];
	size_t routes;
	bool onehop;

	int world, router;
	int sockets[LINKS]; /* in the world */
	pid_t birds[2];
	struct daemon daemon;
};

/* Seconds from the failure until half of the samples flow again, and until all do. */
struct outage {
	double half, all;
};

/* What a router would forward to, outside the subnets of our links. */
static bool is_public(const struct oh_prefix *prefix)
{
	const uint8_t *bytes = prefix->addr.bytes;

	return prefix->length >= 8 && prefix->length <= 24 && bytes[0] != 0 && bytes[0] != 127 &&
	       bytes[0] != 169 && bytes[0] != 198 && bytes[0] < 224;
}

static void write_table(struct trial *trial, const struct workload *workload, size_t stride,
			FILE *file)
{
	const struct workload_route *routes = workload->routes[OH_IPV4];
	size_t count = workload->count[OH_IPV4], sampled = 0;

	for (size_t i = 0; i < count; i += stride) {
		if (!is_public(&routes[i].prefix))
			continue;
		fprintf(file, "route %s blackhole;\n", oh_prefix_text(&routes[i].prefix).s);
		trial->routes++;
		/* Should the table end early, the last route stands for the remaining samples. */
		for (size_t rest = sampled; sampled * count <= i * SAMPLES && rest < SAMPLES;
		     rest++)
			trial->samples[rest] = oh_addr_to_ipv4(&routes[i].prefix.addr) + 1;
		sampled += sampled * count <= i * SAMPLES;
	}
}

static int write_configs(struct trial *trial, const struct workload *workload, bool quick,
			 struct oh_error *error)
{
	FILE *world = fopen("world.conf", "we"), *router = fopen("router.conf", "we");
	bool written = world && router;

	if (written) {
		fputs("router id 198.18.0.1; protocol device {} protocol static { ipv4;\n", world);
		write_table(trial, workload,
			    quick ? 1 + workload->count[OH_IPV4] / QUICK_ROUTES : 1, world);
		fputs("}\n", world);
		fputs("router id 198.18.0.2; protocol device {}\n"
		      "protocol kernel { scan time 3600; ipv4 { export all; }; }\n",
		      router);
	}
	for (unsigned link = UP1; written && link <= UP2; link++) {
		fprintf(world,
			"protocol bgp { local 198.18.%u.1 as 6450%u; neighbor 198.18.%u.2 as 64500;"
			" passive; ipv4 { import none; export all; }; }\n",
			link, link, link);
		fprintf(router,
			"protocol bgp { local as 64500; neighbor 198.18.%u.1 as 6450%u; check link;"
			" connect delay time 1; connect retry time 1; default bgp_local_pref %u;"
			" ipv4 { import all; export none; }; }\n",
			link, link, 200 - link);
	}
	written &= !world || fclose(world) == 0;
	written &= !router || fclose(router) == 0;
	if (!written)
		return oh_fail(error, EIO, "cannot write in %s", trial->scene.folder);
	return trial->routes ? 0 : oh_fail(error, ENODATA, "the table has no public IPv4 route");
}

static int start_bird(struct trial *trial, const char *config, const char *socket,
		      struct oh_error *error)
{
	pid_t *pid = &trial->birds[trial->birds[0] != 0];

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

static int build_world_link(struct trial *trial, unsigned link, struct oh_error *error)
{
	const char *name = names[link];
	struct sockaddr_ll place = {.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_IP)};
	int room = 4 << 20;
	int rc = batch_run(error,
			   "link add %s type veth peer name %s%s netns /proc/%d/fd/%d\n"
			   "address add 198.18.%u.1/24 dev %s\nlink set %s up\n",
			   name, name, trial->onehop ? "-wire" : "", getpid(), trial->router, link,
			   name, name);

	if (rc < 0)
		return rc;
	place.sll_ifindex = if_nametoindex(name);
	trial->sockets[link] = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (bind(trial->sockets[link], (struct sockaddr *)&place, sizeof(place)) < 0)
		return oh_fail(error, errno, "cannot open a packet socket: %s", strerror(errno));
	setsockopt(trial->sockets[link], SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof(room));
	return send_whole_packets(trial->sockets[link], name, error);
}

static int build_router_link(struct trial *trial, unsigned link, struct oh_error *error)
{
	const char *name = names[link];
	int rc = 0;

	if (trial->onehop)
		rc = batch_run(error, "link set %s-wire up\n", name);
	if (trial->onehop && rc == 0)
		rc = daemon_command(&trial->daemon, error,
				    "port add %s net_af_packet%u,iface=%s-wire host", name, link,
				    name);
	return rc ? rc
		  : batch_run(error,
			      "link set %s address 02:00:00:00:00:0%u up\n"
			      "address add 198.18.%u.2/24 dev %s\n",
			      name, link + 1, link, name);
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

/* Leaves this thread in the world. */
static int build(struct trial *trial, struct oh_error *error)
{
	int rc = 0;

	if ((trial->router = scene_new_network(error)) < 0 ||
	    (trial->world = scene_new_network(error)) < 0)
		return -EPERM;
	for (unsigned link = 0; link < LINKS && rc == 0; link++)
		rc = build_world_link(trial, link, error);
	rc = rc ? rc : start_bird(trial, "world.conf", "world.ctl", error);
	if (rc == 0 && setns(trial->router, CLONE_NEWNET) < 0)
		rc = oh_fail(error, errno, "cannot change the namespace: %s", strerror(errno));
	if (rc == 0)
		rc = trial->onehop ? daemon_start(&trial->daemon, error) : let_linux_forward(error);
	/* Our own pin would pass to BIRD, which has all CPUs on Linux's turn. */
	if (rc == 0 && trial->onehop)
		sched_setaffinity(0, sizeof(cpu_set_t), &trial->daemon.our_cpus);
	for (unsigned link = 0; link < LINKS && rc == 0; link++)
		rc = build_router_link(trial, link, error);
	rc = rc ? rc : start_bird(trial, "router.conf", "router.ctl", error);
	setns(trial->world, CLONE_NEWNET);
	return rc;
}

static void tear_down(struct trial *trial)
{
	for (unsigned i = 0; i < OH_COUNT(trial->birds); i++)
		child_stop(trial->birds[i]);
	daemon_stop(&trial->daemon);
	for (unsigned link = 0; link < LINKS; link++)
		close(trial->sockets[link]);
	close(trial->world);
	close(trial->router);
}

/* Sends a probe to each sample, and returns how many come out by `link`. */
static unsigned probe_round(const struct trial *trial, unsigned link)
{
	struct probe probe;
	unsigned arrived = 0;

	while (recv(trial->sockets[link], &probe, sizeof(probe), 0) > 0)
		continue;
	for (unsigned i = 0; i < SAMPLES; i++) {
		struct iphdr ip = {
			.version = 4,
			.ihl = sizeof(ip) / 4,
			.tot_len = htons(sizeof(probe) - sizeof(probe.ether)),
			.ttl = IPDEFTTL,
			.protocol = PROTOCOL,
			.saddr = htonl(0xc6120001),
			.daddr = htonl(trial->samples[i]),
		};

		ip.check = checksum_finish(checksum_add(0, &ip, sizeof(ip)));
		probe = (struct probe){{{2, 0, 0, 0, 0, LAN + 1}, {2}, htons(ETH_P_IP)}, ip};
		send(trial->sockets[LAN], &probe, sizeof(probe), 0);
	}
	usleep(ROUND_US);
	while (recv(trial->sockets[link], &probe, sizeof(probe), 0) > 0)
		arrived += probe.ip.protocol == PROTOCOL;
	return arrived;
}

static int await_flow(const struct trial *trial, unsigned link, uint64_t start,
		      struct outage *outage, struct oh_error *error)
{
	*outage = (struct outage){0};
	while (oh_seconds_since(start) < PATIENCE_SECONDS) {
		unsigned arrived = probe_round(trial, link);

		outage->all = oh_seconds_since(start);
		if (outage->half == 0 && 2 * arrived >= SAMPLES)
			outage->half = outage->all;
		if (arrived >= SAMPLES)
			return 0;
	}
	return oh_fail(error, ETIMEDOUT, "%s never sent all traffic by %s",
		       trial->onehop ? "onehop" : "Linux", names[link]);
}

static uint64_t birds_time(const struct trial *trial)
{
	uint64_t total = 0;

	for (unsigned i = 0; i < OH_COUNT(trial->birds); i++) {
		struct timespec time;
		clockid_t clock;

		if (clock_getcpuclockid(trial->birds[i], &clock) == 0 &&
		    clock_gettime(clock, &time) == 0)
			total += time.tv_sec * OH_SECOND + time.tv_nsec;
	}
	return total;
}

/* Both sessions have then delivered all: the second connects within a second of the first. */
static void await_rest(const struct trial *trial)
{
	uint64_t start = oh_now(), before;

	do {
		before = birds_time(trial);
		sleep(2);
	} while (birds_time(trial) - before > 10 * OH_MILLISECOND &&
		 oh_seconds_since(start) < PATIENCE_SECONDS);
}

static int fail_over(const struct trial *plan, bool onehop, struct outage *outage,
		     struct oh_error *error)
{
	struct trial trial = *plan;
	uint64_t start;
	int rc;

	trial.onehop = onehop;
	rc = build(&trial, error);
	rc = rc ? rc : await_flow(&trial, UP1, oh_now(), outage, error);
	if (rc == 0)
		await_rest(&trial);
	start = oh_now();
	rc = rc ? rc : batch_run(error, "link set %s down\n", names[UP1]);
	rc = rc ? rc : await_flow(&trial, UP2, start, outage, error);
	tear_down(&trial);
	return rc;
}

static int measure(const struct trial *plan, unsigned rounds, struct oh_error *error)
{
	double all[2][ROUNDS], half[2][ROUNDS];

	for (unsigned turn = 0; turn < 2 * rounds; turn++) {
		struct outage outage;
		int rc = fail_over(plan, turn % 2, &outage, error);

		if (rc < 0)
			return rc;
		all[turn % 2][turn / 2] = outage.all;
		half[turn % 2][turn / 2] = outage.half;
	}
	bench_report(&(struct bench_row){"s", bench_median(all[true], rounds),
					 bench_median(all[false], rounds), "Linux", true,
					 .extra = json_pack(
						 "{sI sf sf}", "routes", (json_int_t)plan->routes,
						 "half", bench_median(half[true], rounds),
						 "peer_half", bench_median(half[false], rounds))},
		     "converge");
	return 0;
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

int update_converge_row(const struct bench_args *args, const struct workload *workload,
			struct oh_error *error)
{
	struct trial plan = {.world = -1, .router = -1, .sockets = {-1, -1, -1}};
	int rc = scene_open(&plan.scene, error);

	if (rc == 0 &&
	    (check_needs(error) < 0 || write_configs(&plan, workload, args->quick, error) < 0))
		bench_note("no row converge: %s", error->message);
	else if (rc == 0)
		rc = measure(&plan, args->quick ? 1 : ROUNDS, error);
	scene_close(&plan.scene);
	return rc;
}
