/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * onehop-snmp: an AgentX subagent (RFC 2741) that gives snmpd the router's interfaces. It is a
 * program apart, so that nothing which SNMP does or waits for is in onehopd. It outlasts both.
 */
#include "tools/snmp/netsnmp.h"

#include <getopt.h>
#include <signal.h>

#include "app/command/socket_path.h"
#include "lib/base/util.h"
#include "tools/snmp/mib.h"
#include "tools/snmp/rows.h"

#define NAME "onehop-snmp"
#define EXIT_USAGE 2
#define RECONNECT_SECONDS 2 /* to snmpd */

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

static void on_signal(int number OH_UNUSED)
{
	stopping = true;
}

static void catch_signals(void)
{
	struct sigaction action = {.sa_handler = on_signal};

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	signal(SIGPIPE, SIG_IGN);
}

static int on_connected(int major OH_UNUSED, int minor OH_UNUSED, void *session OH_UNUSED,
			void *context OH_UNUSED)
{
	rows_note_discontinuity();
	return 0;
}

static bool start_subagent(void)
{
	/* It has no configuration or state of its own, and needs no MIB's text. */
	netsnmp_ds_set_boolean(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_DONT_READ_CONFIGS, true);
	netsnmp_ds_set_boolean(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_DONT_PERSIST_STATE, true);
	netsnmp_ds_set_boolean(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_ALARM_DONT_USE_SIG, true);
	setenv("MIBS", "", true);
	setenv("MIBDIRS", "", true);
	snmp_enable_stderrlog();
	netsnmp_enable_subagent();
	if (init_agent(NAME) != 0 || !mib_register())
		return false;
	netsnmp_ds_set_int(NETSNMP_DS_APPLICATION_ID, NETSNMP_DS_AGENT_AGENTX_PING_INTERVAL,
			   RECONNECT_SECONDS);
	snmp_register_callback(SNMP_CALLBACK_APPLICATION, SNMPD_CALLBACK_INDEX_START, on_connected,
			       NULL);
	init_snmp(NAME);
	/* The first failure has been logged by now. */
	netsnmp_ds_set_boolean(NETSNMP_DS_APPLICATION_ID, NETSNMP_DS_AGENT_NO_CONNECTION_WARNINGS,
			       true);
	return true;
}

int main(int argc, char **argv)
{
	read_options(argc, argv);
	catch_signals();
	rows_start(socket_path);
	if (!start_subagent()) {
		fputs(NAME ": cannot start Net-SNMP's agent library\n", stderr);
		return EXIT_FAILURE;
	}
	while (!stopping)
		agent_check_and_process(true); /* the next ping ends its wait, if no signal does */
	snmp_shutdown(NAME);
	shutdown_agent();
	rows_stop();
	return EXIT_SUCCESS;
}
