/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/forward/program.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "tools/bench/forward/churn.h"
#include "tools/bench/forward/collector.h"
#include "tools/bench/forward/ruleset.h"

#define START_SECONDS 600
#define POLL_SECONDS 30
#define DRAIN_SECONDS 1
#define WARM_SECONDS 0.03 /* to refill the caches after the other program's turn */
#define LOG_TAIL 300

/* For a program at rest. Only differences mean anything. */
struct counts {
	uint64_t due; /* packets that were fed, and should leave */
	uint64_t sent;
	uint64_t doomed, dropped; /* the same for traffic that is all to be dropped */
};

static struct path log_path(const struct program *program, const struct lab *lab)
{
	char name[64];

	snprintf(name, sizeof(name), "%s.log", program->name);
	return lab_path(lab, name);
}

static void set_number(const char *variable, int value)
{
	char text[16];

	snprintf(text, sizeof(text), "%d", value);
	setenv(variable, text, 1);
}

static _Noreturn void become(const struct program *program, const struct lab *lab,
			     const char *const *argv)
{
	int log = open(log_path(program, lab).s, O_WRONLY | O_CREAT | O_TRUNC, 0600);

	/* A stopped process heeds no other signal, and Ctrl-C is for the benchmark to handle. */
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	setsid();
	dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
	dup2(log, STDOUT_FILENO);
	dup2(log, STDERR_FILENO);
	setenv("LD_PRELOAD", lab->feed.s, 1);
	setenv("RUNTIME_DIRECTORY", lab->directory, 1); /* where the EAL leaves its litter */
	set_number(FEED_TRACE_VARIABLE, lab->trace_fd);
	set_number(FEED_STATE_VARIABLE, program->feed_fd);
	execvp(argv[0], (char *const *)argv);
	perror(argv[0]);
	_exit(EXIT_FAILURE);
}

int program_start(struct program *program, const struct lab *lab, const char *const *argv,
		  struct oh_error *error)
{
	pid_t pid;

	program->feed = lab_share(sizeof(*program->feed), &program->feed_fd);
	if (!program->feed)
		return oh_fail_memory(error);
	program->feed->burst_limit = program->network->burst_limit;
	for (unsigned port = 0; port < program->network->ports; port++)
		for (unsigned queue = 0; queue < program->workers; queue++)
			program->feed->rx[port][queue].cursor =
				program_first_cursor(program, port, queue);
	pid = fork();
	if (pid == 0)
		become(program, lab, argv);
	if (pid < 0)
		return oh_fail(error, EAGAIN, "cannot start %s: %s", argv[0], strerror(errno));
	program->pid = pid;
	return 0;
}

static int fail_with_log(const struct program *program, const struct lab *lab, const char *what,
			 struct oh_error *error)
{
	FILE *log = fopen(log_path(program, lab).s, "re");
	char tail[LOG_TAIL + 1] = "";

	if (log) {
		fseek(log, -LOG_TAIL, SEEK_END); /* a shorter log is read from its start */
		tail[fread(tail, 1, LOG_TAIL, log)] = '\0';
		fclose(log);
	}
	return oh_fail(error, ECHILD, "%s %s. Its output ends:\n%s", program->name, what, tail);
}

/* With WUNTRACED, waits until it has stopped. Fails if it has ended, or we are to. */
static int check_alive(struct program *program, const struct lab *lab, int options,
		       struct oh_error *error)
{
	int status;

	if (waitpid(program->pid, &status, options) > 0 && !WIFSTOPPED(status)) {
		program->pid = 0;
		return fail_with_log(program, lab,
				     WIFSIGNALED(status) ? "was killed" : "has exited", error);
	}
	return lab_check_signals(error);
}

static int pause_program(struct program *program, const struct lab *lab, struct oh_error *error)
{
	kill(program->pid, SIGSTOP);
	return check_alive(program, lab, WUNTRACED, error);
}

/* Whether every queue has been polled, and found silent, since `polled` was cleared. */
static bool all_polled(const struct program *program)
{
	for (unsigned port = 0; port < program->network->ports; port++)
		for (unsigned queue = 0; queue < program->workers; queue++)
			if (!program->feed->rx[port][queue].polled)
				return false;
	return true;
}

static int await_polls(struct program *program, const struct lab *lab, double seconds,
		       struct oh_error *error)
{
	uint64_t start = oh_now();
	int rc = 0;

	while (rc == 0 && !all_polled(program)) {
		if (oh_seconds_since(start) > seconds)
			return fail_with_log(program, lab, "does not read its ports", error);
		usleep(2000);
		rc = check_alive(program, lab, WNOHANG, error);
	}
	return rc;
}

int program_await(struct program *program, const struct lab *lab, struct oh_error *error)
{
	int rc;

	if (program->ready)
		return 0;
	rc = await_polls(program, lab, START_SECONDS, error);
	if (rc == 0 && program->churn)
		rc = churn_connect(program->churn, router_socket(program, lab).s, error);
	program->ready = rc == 0;
	return rc < 0 ? rc : pause_program(program, lab, error);
}

static uint64_t count_sent(const struct program *program)
{
	uint64_t sent = 0;

	for (unsigned port = 0; port < program->network->ports; port++)
		for (unsigned queue = 0; queue < FEED_QUEUES; queue++)
			sent += program->feed->tx[port][queue].sent;
	return sent;
}

/* How many of the packets before `cursor` must leave. */
static uint64_t due_before(const struct program *program, uint64_t cursor)
{
	uint64_t each_lap = 0, last_lap = 0;

	for (uint32_t i = 0; program->dropped && i < WORKLOAD_TRACE; i++) {
		if (i == cursor % WORKLOAD_TRACE)
			last_lap = each_lap;
		each_lap += program->dropped[i];
	}
	return cursor - cursor / WORKLOAD_TRACE * each_lap - last_lap;
}

static uint64_t count_fed(const struct program *program)
{
	uint64_t fed = 0;

	for (unsigned port = 0; port < program->network->ports; port++)
		for (unsigned queue = 0; queue < program->workers; queue++)
			fed += program->feed->rx[port][queue].cursor;
	return fed;
}

static bool drops_all(const struct program *program)
{
	return program->traffic->dropped_as[0];
}

/* Counts what was fed. */
static void count_in(const struct program *program, struct counts *counts)
{
	*counts = (struct counts){.doomed = drops_all(program) ? count_fed(program) : 0};
	for (unsigned port = 0; !drops_all(program) && port < program->network->ports; port++)
		for (unsigned queue = 0; queue < program->workers; queue++)
			counts->due += due_before(program, program->feed->rx[port][queue].cursor);
}

/* Counts what became of it. ICMP errors are not among what was sent. */
static int count_out(const struct program *program, const struct lab *lab, struct counts *counts,
		     struct oh_error *error)
{
	uint64_t generated = 0;
	int rc = drops_all(program)
			 ? router_count(program, lab, &counts->dropped, &generated, error)
			 : 0;

	counts->sent = count_sent(program) - generated;
	return rc;
}

static int pass_time(struct program *program, double seconds, struct oh_error *error)
{
	if (program->churn)
		return churn_run(program->churn, seconds, error);
	usleep((useconds_t)(seconds * 1e6));
	return 0;
}

static int measure(struct program *program, double seconds, double *mpps, struct oh_error *error)
{
	int rc = pass_time(program, WARM_SECONDS, error);
	uint64_t (*count)(const struct program *) = drops_all(program) ? count_fed : count_sent;
	uint64_t start = oh_now(), before = count(program);

	if (rc == 0)
		rc = pass_time(program, seconds, error);
	*mpps = (double)(count(program) - before) / oh_seconds_since(start) / 1e6;
	return rc;
}

static uint64_t distance(uint64_t a, uint64_t b)
{
	return (uint64_t)llabs((int64_t)(a - b));
}

/* An ICMPv6 checksum covers the source, so it is right for one in 65,536, which gets a reply. */
static void excuse_replies(const struct counts *before, struct counts *after)
{
	uint64_t replies =
		OH_MIN(after->sent - before->sent, (after->doomed - before->doomed) >> 16);

	after->sent -= replies;
	after->dropped += replies;
}

/* Ends the traffic, and counts as wrong how far its fate is from what it should be. */
static int drain(struct program *program, const struct lab *lab, const struct counts *before,
		 struct turn *turn, struct oh_error *error)
{
	uint64_t start, wrong = 0;
	struct counts after;
	int rc;

	program->feed->mode = FEED_SILENT;
	rc = await_polls(program, lab, POLL_SECONDS, error);
	count_in(program, &after);
	/* A program may hold back part of a burst for a while. */
	for (start = oh_now(); rc == 0; usleep(1000)) {
		rc = count_out(program, lab, &after, error);
		if (program->traffic->shape == SHAPE_PING)
			excuse_replies(before, &after);
		wrong = distance(after.sent - before->sent, after.due - before->due) +
			distance(after.dropped - before->dropped, after.doomed - before->doomed);
		if (!wrong || oh_seconds_since(start) > DRAIN_SECONDS)
			break;
	}
	turn->wrong += wrong;
	turn->checked += after.dropped - before->dropped;
	return rc == 0 && program->churn ? churn_finish(program->churn, error) : rc;
}

static void check_samples(const struct program *program, const struct lab *lab, struct turn *turn)
{
	for (unsigned port = 0; port < program->network->ports; port++) {
		for (unsigned queue = 0; queue < FEED_QUEUES; queue++) {
			struct feed_tx *tx = &program->feed->tx[port][queue];
			unsigned sampled = atomic_exchange(&tx->sampled, 0);

			if (drops_all(program))
				continue;
			for (unsigned i = 0; i < sampled; i++)
				turn->wrong +=
					!program_sent_rightly(program, lab, port, &tx->samples[i]);
			turn->checked += sampled;
		}
	}
}

static void clear_polled(struct program *program)
{
	for (unsigned port = 0; port < program->network->ports; port++)
		for (unsigned queue = 0; queue < program->workers; queue++)
			program->feed->rx[port][queue].polled = false;
}

int program_take_turn(struct program *program, const struct lab *lab, const struct traffic *traffic,
		      double seconds, struct turn *turn, struct oh_error *error)
{
	struct counts before;
	int rc;

	*turn = (struct turn){0};
	program->traffic = traffic;
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		traffic_write_blank(traffic, program->network, family,
				    &program->feed->blanks[family]);
	count_in(program, &before);
	kill(program->pid, SIGCONT);
	rc = count_out(program, lab, &before, error);
	program->feed->mode = traffic->mode;
	if (rc == 0)
		rc = measure(program, seconds, &turn->mpps, error);
	clear_polled(program);
	if (rc == 0)
		rc = drain(program, lab, &before, turn, error);
	if (rc == 0 && program->ruleset)
		rc = ruleset_check(program, lab, turn, error);
	if (rc == 0)
		rc = pause_program(program, lab, error);
	if (rc == 0)
		check_samples(program, lab, turn);
	if (rc == 0 && program->collector)
		collector_check(program->collector, program, lab, turn);
	return rc;
}

static double cpu_seconds(clockid_t clock)
{
	struct timespec used = {0};

	clock_gettime(clock, &used);
	return (double)used.tv_sec + (double)used.tv_nsec / OH_SECOND;
}

int program_measure_idle(struct program *program, const struct lab *lab, double seconds,
			 double *share, struct oh_error *error)
{
	clockid_t clock;
	uint64_t start;
	double used;

	if (clock_getcpuclockid(program->pid, &clock) != 0)
		return oh_fail(error, ESRCH, "cannot read the CPU time of %s", program->name);
	kill(program->pid, SIGCONT);
	usleep((useconds_t)(WARM_SECONDS * 1e6));
	start = oh_now();
	used = cpu_seconds(clock);
	usleep((useconds_t)(seconds * 1e6));
	*share = (cpu_seconds(clock) - used) / oh_seconds_since(start);
	return pause_program(program, lab, error);
}

void program_end(struct program *program)
{
	if (program->pid > 0) {
		kill(program->pid, SIGKILL);
		waitpid(program->pid, NULL, 0);
	}
	if (program->feed) {
		munmap(program->feed, sizeof(*program->feed));
		close(program->feed_fd);
	}
	free(program->dropped);
	churn_destroy(program->churn);
	ruleset_destroy(program->ruleset);
	collector_close(program->collector);
	*program = (struct program){0};
}
