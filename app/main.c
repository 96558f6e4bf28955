/* SPDX-License-Identifier: BSD-3-Clause */
/* onehopd: its options, and the order in which its parts start and stop. */
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <rte_common.h>
#include <rte_version.h>

#include "app/command/socket_path.h"
#include "app/control/feature.h"
#include "app/control/listener.h"
#include "app/control/server.h"
#include "app/control/workers.h"
#include "app/eal.h"
#include "app/features/config/config.h"
#include "app/features/stats/stats.h"
#include "app/host/handover.h"
#include "app/host/resume.h"
#include "app/log.h"
#include "app/loop/loop.h"
#include "app/port/doctor.h"
#include "app/router/iface.h"
#include "app/router/publish.h"
#include "app/router/router.h"
#include "lib/base/cpu.h"
#include "lib/base/number.h"

#define EXIT_USAGE 2
#define RETRY_SECONDS 2

static const char usage[] =
	"Usage: onehopd [-c FILE] [-s SOCKET] [--workers N] [--check] [--doctor]\n"
	"               [--until-idle] [-- EAL options]\n"
	"\n"
	"Routes IPv4 and IPv6 between DPDK ports. `onehop` controls it.\n"
	"\n"
	"  -c, --config FILE    apply these commands before reading a packet\n"
	"  -s, --socket SOCKET  the control socket (default: %s)\n"
	"      --workers N      forwarding threads (default: 1, or the EAL's lcores less one)\n"
	"      --check          check the configuration, open no device, and exit\n"
	"      --doctor         the same, and check that this machine could open its ports\n"
	"      --until-idle     exit once every port has fallen silent, and print `stats`\n"
	"  -h, --help\n"
	"      --version\n";

struct options {
	const char *config, *socket;
	bool check, doctor, until_idle;
	struct eal_request eal;
};

static _Noreturn void misuse(const char *what, const char *word)
{
	if (what)
		log_error("%s '%s'", what, word);
	fputs("Try `onehopd --help`.\n", stderr);
	exit(EXIT_USAGE);
}

static struct options read_options(int argc, char **argv)
{
	static const struct option known[] = {
		{"config", required_argument, NULL, 'c'},
		{"socket", required_argument, NULL, 's'},
		{"workers", required_argument, NULL, 'w'},
		{"check", no_argument, NULL, 'k'},
		{"until-idle", no_argument, NULL, 'u'},
		{"help", no_argument, NULL, 'h'},
		{"version", no_argument, NULL, 'V'},
		{"doctor", no_argument, NULL, 'd'},
		{0},
	};
	struct options options = {0};
	uint64_t workers = 0;

	for (int option; (option = getopt_long(argc, argv, "+c:s:h", known, NULL)) != -1;) {
		switch (option) {
		case 'c':
			options.config = optarg;
			break;
		case 's':
			options.socket = optarg;
			break;
		case 'w':
			if (!oh_parse_uint(optarg, WORKERS_MAX, &workers) || workers == 0)
				misuse("--workers takes 1 to " RTE_STR(WORKERS_MAX) ", not",
				       optarg);
			break;
		case 'k':
			options.check = true;
			break;
		case 'd':
			options.check = options.doctor = true;
			break;
		case 'u':
			options.until_idle = true;
			break;
		case 'h':
			printf(usage, socket_path_default());
			exit(EXIT_SUCCESS);
		case 'V':
			printf("onehopd %s (%s)\n", ONEHOP_VERSION, rte_version());
			exit(EXIT_SUCCESS);
		default:
			misuse(NULL, NULL);
		}
	}
	if (optind < argc && strcmp(argv[optind - 1], "--") != 0)
		misuse("unexpected argument", argv[optind]);
	if (options.doctor && !options.config)
		misuse("--doctor needs", "-c FILE");
	options.eal = (struct eal_request){workers, argc - optind, argv + optind};
	return options;
}

static int forward(struct router *router, const struct options *options, struct oh_error *error)
{
	int rc = resume_await(router);

	if (rc == 0)
		rc = features_ready(router, error);
	if (rc == 0)
		rc = listener_start(router, error);
	if (rc < 0)
		return rc;
	publish_soon(router);
	router_publish(router);
	router->running = true;
	eal_launch_workers();
	resume_end(router);
	log_info("ready: %u worker%s, %s lookups", router->worker_count,
		 router->worker_count == 1 ? "" : "s", oh_isa_name(oh_isa()));
	sd_notify(false, "READY=1");
	server_run(router, options->until_idle);
	sd_notify(false, "STOPPING=1");
	eal_join_workers();
	return 0;
}

static int print_stats(const struct router *router, struct oh_error *error)
{
	json_t *stats = json_pack("{sb}", "ok", true);
	int rc = 0;

	json_object_update_new(stats, stats_describe(router));
	if (json_dumpf(stats, stdout, JSON_COMPACT) < 0 || puts("") < 0 || fflush(stdout) != 0)
		rc = oh_fail(error, EIO, "cannot print the statistics: %s", strerror(errno));
	json_decref(stats);
	return rc;
}

static int examine_ports(const struct router *router, struct oh_error *error)
{
	unsigned faults = 0;

	IFACE_FOREACH(iface, router)
		if (iface->kind == IFACE_PORT)
			faults += doctor_examine(iface->name, &iface->port->config);
	if (faults)
		return oh_fail(error, ENODEV, "found %u fault%s", faults, faults == 1 ? "" : "s");
	log_info("found no fault");
	return 0;
}

static int run_router(const struct options *options, struct oh_error *error)
{
	static struct router *router; /* it may outlive this function */
	int rc;

	router = router_create(OH_MAX(options->eal.workers, 1));
	if (!router || workers_create(router) < 0) {
		router_destroy(router);
		return oh_fail_memory(error);
	}
	router->checking = options->check;
	ROOT_SET(router, flow_seed, resume_flow_seed(listener_path()));
	rc = features_start(router, error);
	if (rc == 0 && options->config)
		rc = config_start(router, options->config, error);
	if (rc == 0 && options->doctor)
		rc = examine_ports(router, error);
	if (rc == 0 && !options->check)
		rc = forward(router, options, error);
	features_quiesce(router);
	if (rc == 0 && options->until_idle && !options->check)
		rc = print_stats(router, error);
	listener_close();
	features_stop(router);
	if (!handover_is_due()) /* traffic would wait while a full table is freed */
		router_destroy(router);
	workers_destroy();
	return rc;
}

static int run(struct options *options, struct oh_error *error)
{
	int rc = oh_isa_check_environment(error);

	if (rc == 0)
		rc = loop_create(error);
	if (rc == 0 && !options->check)
		rc = handover_open(error);
	/* First, so that a second instance stops before it touches a device. */
	if (rc == 0 && !options->check && (options->socket || !options->until_idle))
		rc = listener_open(options->socket ? options->socket : socket_path_default(),
				   error);
	if (rc == 0 && !options->check)
		rc = eal_start(&options->eal, error);
	if (rc == 0)
		rc = run_router(options, error);
	listener_close();
	handover_close();
	loop_destroy();
	eal_stop();
	return rc;
}

/*
 * SIGHUP asks for a reload, and must wait until there is something to reload. DPDK's libraries take
 * a while to set themselves up, so this runs before them, and before any sanitizer's wrappers.
 */
static void hold_back_hangup(void)
{
	static const uint64_t hangup = UINT64_C(1) << (SIGHUP - 1);

	syscall(SYS_rt_sigprocmask, SIG_BLOCK, &hangup, NULL, sizeof(hangup));
}

__attribute__((used,
	       section(".preinit_array"))) static void (*const first)(void) = hold_back_hangup;

int main(int argc, char **argv)
{
	struct options options = read_options(argc, argv);
	struct oh_error error;
	int rc = run(&options, &error);

	if (rc == -ECANCELED) /* by a signal, during the start */
		return EXIT_SUCCESS;
	if (rc == 0)
		return EXIT_SUCCESS;
	log_error("%s", error.message);
	/* systemd starts it again at once, for the sake of crashes. A NIC may take longer to come.
	 */
	if (!options.check && getenv("NOTIFY_SOCKET"))
		sleep(RETRY_SECONDS);
	return EXIT_FAILURE;
}
