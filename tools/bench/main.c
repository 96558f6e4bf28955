/* SPDX-License-Identifier: BSD-3-Clause */
/* onehop-bench: reads the command line and runs one suite. */
#include <assert.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/cpu.h"
#include "tools/bench/bench.h"

#define MAX_SUITES 16
#define MAX_OPTIONS 48
#define EXIT_USAGE 2

static const struct bench_suite *suites[MAX_SUITES];
static unsigned suite_count;

static const char *routes, *quick, *json, *help, *version;

static const struct bench_option common_options[] = {
	{"routes", "FILE", "use this routing table in place of a made-up one", &routes},
	{"quick", NULL, "fewer sizes and rounds", &quick},
	{"json", NULL, "print each row as a line of JSON", &json},
	{"help", NULL, "print this help; after a suite, that suite's", &help},
	{"version", NULL, "print the version", &version},
	{0},
};

/* Constructors run in link order, so the list is sorted here for the help. */
void bench_register(const struct bench_suite *suite)
{
	unsigned i = suite_count++;

	assert(suite_count <= MAX_SUITES);
	for (; i > 0 && strcmp(suites[i - 1]->name, suite->name) > 0; i--)
		suites[i] = suites[i - 1];
	suites[i] = suite;
}

static const struct bench_suite *find_suite(const char *name)
{
	for (unsigned i = 0; i < suite_count; i++)
		if (strcmp(suites[i]->name, name) == 0)
			return suites[i];
	return NULL;
}

static void print_options(const struct bench_option *option)
{
	for (; option && option->name; option++) {
		char form[64];

		snprintf(form, sizeof(form), "--%s %s", option->name,
			 option->argument ? option->argument : "");
		printf("  %-22s %s\n", form, option->help);
	}
}

static void print_help(const struct bench_suite *suite)
{
	if (suite) {
		printf("Usage: onehop-bench %s [OPTION]... %s\n\n%s: %s\n", suite->name,
		       suite->operands ? suite->operands : "", suite->name, suite->summary);
	} else {
		printf("Usage: onehop-bench SUITE [--routes FILE] [--quick] [--json]\n\nSuites:\n");
		for (unsigned i = 0; i < suite_count; i++)
			printf("  %-22s %s\n", suites[i]->name, suites[i]->summary);
	}
	printf("\nOptions:\n");
	print_options(suite ? suite->options : NULL);
	print_options(common_options);
	printf("\nA ratio above 1 favours onehop. The exit status is 1 if any answer was wrong.\n");
}

/* The first operand names the suite, whose own options are known only from there on. */
static int parse_options(int argc, char **argv, const struct bench_suite *suite,
			 struct oh_error *error)
{
	const struct bench_option *lists[] = {common_options, suite ? suite->options : NULL};
	const struct bench_option *known[MAX_OPTIONS];
	struct option longs[MAX_OPTIONS + 1] = {0};
	int count = 0, found, index;

	for (unsigned i = 0; i < OH_COUNT(lists); i++) {
		for (const struct bench_option *o = lists[i]; o && o->name; o++) {
			assert(count < MAX_OPTIONS);
			known[count] = o;
			longs[count++] = (struct option){o->name, o->argument != NULL, NULL, 0};
		}
	}
	optind = 0;
	while ((found = getopt_long(argc, argv, suite ? ":h" : "+:h", longs, &index)) != -1) {
		if (found == 0)
			*known[index]->value = optarg ? optarg : "";
		else if (found == 'h')
			help = "";
		else if (found == ':')
			return oh_fail(error, BENCH_EUSAGE, "%s needs a value", argv[optind - 1]);
		else if (optopt)
			return oh_fail(error, BENCH_EUSAGE, "unknown option -%c", optopt);
		else
			return oh_fail(error, BENCH_EUSAGE, "unknown option %s", argv[optind - 1]);
	}
	return 0;
}

static int parse(int argc, char **argv, const struct bench_suite **suite, struct bench_args *args,
		 struct oh_error *error)
{
	int rc = parse_options(argc, argv, NULL, error);

	if (rc < 0 || optind == argc)
		return rc;
	argc -= optind;
	argv += optind;
	*suite = find_suite(argv[0]);
	if (!*suite)
		return oh_fail(error, BENCH_EUSAGE, "unknown suite \"%s\"", argv[0]);
	rc = parse_options(argc, argv, *suite, error);
	if (rc < 0)
		return rc;
	if (optind < argc && !(*suite)->operands)
		return oh_fail(error, BENCH_EUSAGE, "unexpected argument \"%s\"", argv[optind]);
	*args = (struct bench_args){
		.routes = routes,
		.quick = quick != NULL,
		.json = json != NULL,
		.operands = argv + optind,
		.operand_count = argc - optind,
	};
	return 0;
}

static int run(const struct bench_suite *suite, const struct bench_args *args,
	       struct oh_error *error)
{
	int rc;

	if (!suite)
		return oh_fail(error, BENCH_EUSAGE, "name a suite");
	rc = oh_isa_check_environment(error);
	if (rc < 0)
		return rc;
	bench_report_begin(args->json);
	rc = suite->run(args, error);
	bench_eal_stop();
	if (rc >= 0 && bench_wrong_answers())
		return oh_fail(error, EPROTO, "%ju answers were wrong",
			       (uintmax_t)bench_wrong_answers());
	return rc;
}

int main(int argc, char **argv)
{
	const struct bench_suite *suite = NULL;
	struct bench_args args = {0};
	struct oh_error error = {0};
	int rc = parse(argc, argv, &suite, &args, &error);

	if (rc == 0 && help)
		print_help(suite);
	else if (rc == 0 && version)
		printf("onehop-bench %s\n", ONEHOP_VERSION);
	else if (rc == 0)
		rc = run(suite, &args, &error);
	if (rc >= 0 && (fflush(stdout) != 0 || ferror(stdout)))
		rc = oh_fail(&error, EIO, "cannot write to standard output");
	if (rc >= 0)
		return EXIT_SUCCESS;

	fprintf(stderr, "onehop-bench: %s\n", error.message[0] ? error.message : strerror(-rc));
	if (rc != -BENCH_EUSAGE)
		return EXIT_FAILURE;
	fprintf(stderr, "Try 'onehop-bench %s%s--help'.\n", suite ? suite->name : "",
		suite ? " " : "");
	return EXIT_USAGE;
}
