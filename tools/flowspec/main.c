/* SPDX-License-Identifier: BSD-3-Clause */
/* onehop-flowspec keeps an access list of onehopd equal to BIRD's flow tables. */
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "app/command/socket_path.h"
#include "lib/base/clock.h"
#include "tools/flowspec/bird.h"
#include "tools/flowspec/report.h"
#include "tools/flowspec/router.h"
#include "tools/flowspec/scan.h"

#define EXIT_USAGE 2
#define PAUSE (100 * OH_MILLISECOND)
#define PAUSE_MAX (2 * OH_SECOND)
#define REST 3		       /* times as long as BIRD was kept busy */
#define REVIEW (5 * OH_SECOND) /* for a change that no counter shows, and to try again */

static const char usage[] =
	"Usage: onehop-flowspec [OPTION]...\n"
	"Keeps an access list of onehopd equal to BIRD's Flowspec tables.\n"
	"\n"
	"  -s, --socket SOCKET    onehopd's socket (default %s)\n"
	"      --bird SOCKET      BIRD's socket (default " BIRD_SOCKET ")\n"
	"      --list NAME        the access list (default flowspec)\n"
	"      --table NAME       follow only the tables so named; may be repeated\n"
	"      --redirect RT=TO   a route target's VRF or gateway, as in 64500:666=scrub\n"
	"      --metrics FILE     keep Prometheus metrics there\n"
	"      --print            print the list once, and leave onehopd alone\n"
	"  -h, --help\n"
	"  -V, --version\n";

struct follower {
	struct bird bird;
	struct router router;
	struct redirects redirects;
	struct report report;
	bool print;
	bool behind; /* BIRD's routes have changed since the list was loaded */
	bool stuck;  /* a load has failed, and nothing has changed since */
};

static int load(struct follower *follower, struct oh_error *error)
{
	struct router *router = &follower->router;
	uint64_t loads = router->loads;
	struct rules rules = {0};
	int rc = answer_rules(follower->bird.routes, &follower->redirects, &rules, error)
			 ?: router_load(router, &rules, error);

	if (loads != router->loads)
		report_rules(&follower->report, &rules);
	rules_free(&rules);
	return rc;
}

static int note(struct follower *follower, enum part part, int rc, const struct oh_error *error)
{
	if (!client_interrupted)
		report_part(&follower->report, part, rc < 0 ? error : NULL);
	return rc;
}

/* Until BIRD has answered once, the list stays as it was found. */
static void update_list(struct follower *follower, bool review)
{
	struct router *router = &follower->router;
	struct oh_error error;
	bool due;

	if (note(follower, PART_ROUTER, router_poll(router, &error), &error) < 0) {
		follower->stuck = false;
		return;
	}
	due = follower->behind || !router->loaded.text || (review && router->has_refused);
	if (!follower->bird.routes || !due || (follower->stuck && !review))
		return;
	follower->stuck = note(follower, PART_LIST, load(follower, &error), &error) < 0;
	follower->behind = follower->stuck;
}

static void follow(struct follower *follower)
{
	uint64_t reviewed = oh_now();

	client_catch_signals();
	while (!client_interrupted) {
		uint64_t start = oh_now(), pause;
		bool review = start - reviewed >= REVIEW;
		struct oh_error error;

		if (review)
			reviewed = start;
		if (note(follower, PART_BIRD, bird_poll(&follower->bird, review, &error), &error) >
		    0) {
			follower->behind = true;
			follower->stuck = false;
		}
		pause = REST * (oh_now() - start);
		update_list(follower, review);
		report_publish(&follower->report);
		if (!client_interrupted)
			usleep(OH_MAX(PAUSE, OH_MIN(pause, PAUSE_MAX)) / OH_MICROSECOND);
	}
	report_end(&follower->report);
}

static int print(struct follower *follower)
{
	struct rules rules = {0};
	struct plan plan = {0};
	struct oh_error error;
	int rc = bird_poll(&follower->bird, true, &error);

	if (rc >= 0)
		rc = answer_rules(follower->bird.routes, &follower->redirects, &rules, &error)
			     ?: plan_make(&plan, &rules, follower->router.list, &error);
	if (rc == 0 && (fputs(plan.text, stdout) < 0 || fflush(stdout) != 0))
		rc = oh_fail(&error, EIO, "cannot print: %s", strerror(errno));
	if (rc < 0)
		report_log("%s", error.message);
	free(plan.text);
	rules_free(&rules);
	return rc < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int take_option(struct follower *follower, int option, struct oh_error *error)
{
	switch (option) {
	case 's':
		follower->router.path = optarg;
		return 0;
	case 'b':
		follower->bird.path = optarg;
		return 0;
	case 'l':
		follower->router.list = optarg;
		return is_name(optarg)
			       ? 0
			       : oh_fail(error, EINVAL, "\"%s\" is no name for a list", optarg);
	case 't':
		return tables_add(&follower->bird.chosen, optarg, strlen(optarg), error);
	case 'r':
		return redirects_add(&follower->redirects, optarg, error);
	case 'm':
		follower->report.metrics = optarg;
		return 0;
	case 'p':
		follower->print = true;
		return 0;
	case 'h':
		printf(usage, socket_path_default());
		exit(EXIT_SUCCESS);
	case 'V':
		puts("onehop-flowspec " ONEHOP_VERSION);
		exit(EXIT_SUCCESS);
	default:
		return -EINVAL; /* getopt has said why */
	}
}

static int read_options(struct follower *follower, int argc, char **argv, struct oh_error *error)
{
	static const struct option options[] = {
		{"socket", required_argument, NULL, 's'},
		{"bird", required_argument, NULL, 'b'},
		{"list", required_argument, NULL, 'l'},
		{"table", required_argument, NULL, 't'},
		{"redirect", required_argument, NULL, 'r'},
		{"metrics", required_argument, NULL, 'm'},
		{"print", no_argument, NULL, 'p'},
		{"help", no_argument, NULL, 'h'},
		{"version", no_argument, NULL, 'V'},
		{0},
	};
	int rc = 0, option;

	while (rc == 0 && (option = getopt_long(argc, argv, "s:hV", options, NULL)) != -1)
		rc = take_option(follower, option, error);
	if (rc == 0 && optind < argc)
		return oh_fail(error, EINVAL, "\"%s\" is not an option", argv[optind]);
	return rc;
}

int main(int argc, char **argv)
{
	static struct follower follower = {
		.bird = {.path = BIRD_SOCKET, .fd = -1},
		.router = {.list = "flowspec"},
	};
	struct oh_error error = {""};
	int status = EXIT_SUCCESS;

	if (read_options(&follower, argc, argv, &error) < 0) {
		if (*error.message)
			report_log("%s", error.message);
		fputs("Try \"onehop-flowspec --help\".\n", stderr);
		return EXIT_USAGE;
	}
	follower.router.path = follower.router.path ?: socket_path_default();
	follower.report.list = follower.router.list;
	if (follower.print)
		status = print(&follower);
	else
		follow(&follower);
	bird_close(&follower.bird);
	router_close(&follower.router);
	return status;
}
