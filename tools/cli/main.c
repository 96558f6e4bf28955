/* SPDX-License-Identifier: BSD-3-Clause */
/* onehop, the command-line client of onehopd. */
#include <getopt.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "app/command/socket_path.h"
#include "tools/cli/assist.h"
#include "tools/cli/run.h"

#define EXIT_USAGE 2

static const char usage[] =
	"Usage: onehop [-s SOCKET] [--json] COMMAND...   run one command\n"
	"       onehop [-s SOCKET] [--json] -b FILE      run a file of commands; - is standard "
	"input\n"
	"       onehop [-s SOCKET]                       open a shell\n"
	"\n"
	"  -s, --socket SOCKET   onehopd's socket (default %s)\n"
	"  -j, --json            print the daemon's lines of JSON\n"
	"  -b, --batch FILE      pipelined and not atomic: an error does not stop later lines\n"
	"      --complete LINE   list the ways to finish the last word of LINE\n"
	"  -h, --help\n"
	"  -V, --version\n"
	"\n"
	"\"onehop help\" lists the commands. Example: onehop route add 10.0.0.0/8 via 192.0.2.1\n";

/* A user with no router of their own means the system's. */
static const char *default_socket(void)
{
	const char *path = socket_path_default();

	if (!getenv("ONEHOP_SOCKET") && access(path, F_OK) < 0 &&
	    (access(SOCKET_PATH_SYSTEM, F_OK) == 0 || errno == EACCES))
		return SOCKET_PATH_SYSTEM;
	return path;
}

static int wrong_usage(const char *problem)
{
	if (problem)
		run_complain(NULL, 0, problem);
	fputs("Try \"onehop --help\".\n", stderr);
	return EXIT_USAGE;
}

/* Each argument is one word, whatever it holds; a lone argument is a whole line. */
static int run_arguments(const struct client_options *options, int count, char **arguments)
{
	char line[COMMAND_LINE_MAX + 2] = "";

	if (count == 1 && strchr(arguments[0], '\n'))
		return wrong_usage("a command is one line; use -b for several");
	if (count == 1)
		return run_command(options, arguments[0]);
	for (int i = 0; i < count; i++) {
		char *quoted = command_quote(arguments[i]);
		size_t used = strlen(line);

		if (!quoted)
			return run_complain(NULL, 0, "out of memory");
		snprintf(line + used, sizeof(line) - used, "%s%s", i ? " " : "", quoted);
		free(quoted);
	}
	return run_command(options, line);
}

static int print_completions(const struct client_options *options, const char *line)
{
	size_t start, index;
	json_t *matches = assist_complete(options, line, &start), *match;

	json_array_foreach(matches, index, match)
		puts(json_string_value(match));
	json_decref(matches);
	return EXIT_SUCCESS;
}

static int run(int argc, char **argv)
{
	static const struct option long_options[] = {
		{"socket", required_argument, NULL, 's'},
		{"json", no_argument, NULL, 'j'},
		{"batch", required_argument, NULL, 'b'},
		{"complete", required_argument, NULL, 'c'},
		{"help", no_argument, NULL, 'h'},
		{"version", no_argument, NULL, 'V'},
		{0},
	};
	struct client_options options = {.socket = default_socket()};
	const char *batch = NULL, *typed = NULL;
	int option;

	while ((option = getopt_long(argc, argv, "s:jb:hV", long_options, NULL)) != -1) {
		switch (option) {
		case 's':
			options.socket = optarg;
			break;
		case 'j':
			options.json = true;
			break;
		case 'b':
			if (batch)
				return wrong_usage("-b takes one file");
			batch = optarg;
			break;
		case 'c':
			typed = optarg;
			break;
		case 'h':
			printf(usage, default_socket());
			return EXIT_SUCCESS;
		case 'V':
			puts("onehop " ONEHOP_VERSION);
			return EXIT_SUCCESS;
		default:
			return wrong_usage(NULL);
		}
	}
	if (typed)
		return print_completions(&options, typed);
	if (batch && optind < argc)
		return wrong_usage("give a command or -b, not both");
	if (optind < argc)
		return run_arguments(&options, argc - optind, argv + optind);
	if (batch || !isatty(STDIN_FILENO))
		return run_batch(&options, batch ? batch : "-");
	return run_shell(&options);
}

int main(int argc, char **argv)
{
	int status;

	/* Commands are UTF-8 whatever the locale says. */
	if (!setlocale(LC_CTYPE, "") || MB_CUR_MAX == 1)
		setlocale(LC_CTYPE, "C.UTF-8");
	status = run(argc, argv);
	if (fflush(stdout) != 0 || ferror(stdout))
		return run_complain(NULL, 0, "cannot write to standard output");
	return status;
}
