/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * onehop-snmp: an AgentX subagent (RFC 2741) that gives snmpd the router's interfaces. It is a
 * program apart, so that nothing which SNMP does or waits for is in onehopd. It outlasts both.
 */
#include "tools/snmp/netsnmp.h"

#include <getopt.h>

#include "app/command/socket_path.h"
#include "lib/base/clock.h"
#include "tools/cli/client.h"
#include "tools/snmp/mib.h"

#define NAME "onehop-snmp"
#define EXIT_USAGE 2
#define RECONNECT_SECONDS 2 /* to snmpd */
#define PATIENCE_SECONDS 3  /* with onehopd */

/*
 * A request is answered from the last listing while that is fresh: for some multiple of the time
 * that it took, so that a walk of many interfaces does not keep the router listing them.
 */
#define FRESH_FACTOR 20
#define FRESH_MIN (100 * OH_MILLISECOND)
#define FRESH_MAX (5 * OH_SECOND)
#define IDLE_SECONDS 1 /* between looks for new interfaces */

static const char usage[] =
	"Usage: " NAME " [-s SOCKET] [-x ADDRESS]\n"
	"\n"
	"Serves onehop's interfaces in IF-MIB, as an AgentX subagent of snmpd.\n"
	"\n"
	"  -s, --socket SOCKET   onehopd's control socket (default: %s)\n"
	"  -x, --agentx ADDRESS  snmpd's agentXSocket (default: " NETSNMP_AGENTX_SOCKET ")\n"
	"  -h, --help\n"
	"      --version\n";

static const char *socket_path;
static volatile sig_atomic_t stopping;

static void read_options(int argc, char **argv)
{
	static const struct option known[] = {
		{"socket", required_argument, NULL, 's'},
		{"agentx", required_argument, NULL, 'x'},
		{"help", no_argument, NULL, 'h'},
		{"version", no_argument, NULL, 'V'},
		{0},
	};
	int option;

	socket_path = socket_path_default();
	while ((option = getopt_long(argc, argv, "s:x:h", known, NULL)) != -1 && option != '?') {
		switch (option) {
		case 's':
			socket_path = optarg;
			break;
		case 'x':
			netsnmp_ds_set_string(NETSNMP_DS_APPLICATION_ID, NETSNMP_DS_AGENT_X_SOCKET,
					      optarg);
			break;
		case 'h':
			printf(usage, socket_path_default());
			exit(EXIT_SUCCESS);
		default:
			puts(NAME " " ONEHOP_VERSION);
			exit(EXIT_SUCCESS);
		}
	}
	if (option == -1 && optind == argc)
		return;
	if (option == -1)
		fprintf(stderr, NAME ": unexpected argument '%s'\n", argv[optind]);
	fputs("Try `" NAME " --help`.\n", stderr);
	exit(EXIT_USAGE);
}

static void on_signal(int number)
{
	client_interrupted = number;
	if (number != SIGALRM)
		stopping = true;
}

static void catch_signals(void)
{
	struct sigaction action = {.sa_handler = on_signal};

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	sigaction(SIGALRM, &action, NULL);
	signal(SIGPIPE, SIG_IGN);
}

static int ask_router(json_t *listing, struct oh_error *error)
{
	struct client client;
	int result;

	client_interrupted = 0;
	alarm(PATIENCE_SECONDS);
	result = client_open(&client, socket_path, error);
	if (result == 0) {
		result = client_call(&client, "snmp show", listing, NULL, error);
		client_close(&client);
	}
	alarm(0);
	if (result == -EINTR)
		oh_error_set(error, "onehopd does not answer");
	return result;
}

/* Returns how long the rows stay fresh. */
static uint64_t refresh(void)
{
	static int last_result;
	uint64_t start = oh_now(), took;
	json_t *listing = json_array();
	struct oh_error error;
	int result = listing ? ask_router(listing, &error) : oh_fail_memory(&error);

	took = oh_now() - start;
	if (result == 0 && mib_update(listing) < 0)
		result = oh_fail_memory(&error);
	if (result < 0)
		mib_doubt();
	if (result != last_result && !stopping)
		fprintf(stderr, NAME ": %s\n", result < 0 ? error.message : "onehopd answers");
	last_result = result;
	json_decref(listing);
	return OH_MIN(OH_MAX(FRESH_FACTOR * took, FRESH_MIN), FRESH_MAX);
}

static int on_connected(int major OH_UNUSED, int minor OH_UNUSED, void *session OH_UNUSED,
			void *context OH_UNUSED)
{
	mib_note_discontinuity();
	return 0;
}

static int start_subagent(void)
{
	/* It has no configuration or state of its own, and needs no MIB's text. */
	netsnmp_ds_set_boolean(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_DONT_READ_CONFIGS, true);
	netsnmp_ds_set_boolean(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_DONT_PERSIST_STATE, true);
	netsnmp_ds_set_boolean(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_ALARM_DONT_USE_SIG, true);
	setenv("MIBS", "", true);
	setenv("MIBDIRS", "", true);
	snmp_enable_stderrlog();
	netsnmp_enable_subagent();
	if (init_agent(NAME) != 0 || mib_start() < 0)
		return -1;
	netsnmp_ds_set_int(NETSNMP_DS_APPLICATION_ID, NETSNMP_DS_AGENT_AGENTX_PING_INTERVAL,
			   RECONNECT_SECONDS);
	snmp_register_callback(SNMP_CALLBACK_APPLICATION, SNMPD_CALLBACK_INDEX_START, on_connected,
			       NULL);
	init_snmp(NAME);
	/* The first failure has been logged by now. */
	netsnmp_ds_set_boolean(NETSNMP_DS_APPLICATION_ID, NETSNMP_DS_AGENT_NO_CONNECTION_WARNINGS,
			       true);
	return 0;
}

static void wait_for_request(void)
{
	struct timeval timeout = {IDLE_SECONDS};
	int count = 0, block = false;
	fd_set readable;

	FD_ZERO(&readable);
	snmp_select_info(&count, &readable, &timeout, &block);
	select(count, &readable, NULL, NULL, &timeout);
}

int main(int argc, char **argv)
{
	uint64_t fresh_until = 0;

	read_options(argc, argv);
	catch_signals();
	if (start_subagent() < 0) {
		fputs(NAME ": cannot start Net-SNMP's agent library\n", stderr);
		return EXIT_FAILURE;
	}
	while (!stopping) {
		if (oh_now() >= fresh_until) {
			uint64_t life = refresh();

			fresh_until = oh_now() + life;
		}
		agent_check_and_process(false);
		wait_for_request();
	}
	snmp_shutdown(NAME);
	shutdown_agent();
	mib_stop();
	return EXIT_SUCCESS;
}
