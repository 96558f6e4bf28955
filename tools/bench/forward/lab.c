/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/forward/lab.h"

#include <ftw.h>
#include <libgen.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tools/bench/bench.h"

static volatile sig_atomic_t interrupted;

static uint8_t *trace_entry(struct feed_trace *trace, enum oh_family family, uint32_t index)
{
	return family == OH_IPV4 ? trace->table.ipv4[index] : trace->table.ipv6[index];
}

struct oh_addr lab_trace_addr(const struct lab *lab, enum oh_family family, uint32_t index)
{
	return oh_addr_from_bytes(family, trace_entry(lab->trace, family, index));
}

/* The in-prefix trace, less what a router must not forward, and repeated to make up for that. */
static int write_addresses(struct lab *lab, enum oh_family family, struct oh_error *error)
{
	void *drawn = workload_trace(&lab->workload, family, WORKLOAD_IN_PREFIX, WORKLOAD_TRACE);
	size_t size = oh_family_bits(family) / 8;
	uint32_t kept = 0;

	if (!drawn)
		return lab->workload.count[family] ? oh_fail_memory(error) : 0;
	for (uint32_t i = 0; i < WORKLOAD_TRACE; i++) {
		struct oh_addr addr = workload_trace_at(drawn, family, i);

		if (network_is_transit(&addr))
			memcpy(trace_entry(lab->trace, family, kept++), addr.bytes, size);
	}
	free(drawn);
	if (kept == 0)
		return oh_fail(error, EINVAL, "the %s routes lead only to reserved addresses",
			       oh_family_name(family));
	for (uint32_t i = kept; i <= WORKLOAD_TRACE; i++)
		memcpy(trace_entry(lab->trace, family, i),
		       trace_entry(lab->trace, family, i - kept), size);
	return 0;
}

void *lab_share(size_t size, int *fd)
{
	void *memory = MAP_FAILED;

	*fd = memfd_create("feed", 0);
	if (*fd >= 0 && ftruncate(*fd, (off_t)size) == 0)
		memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, *fd, 0);
	if (memory != MAP_FAILED)
		return memory;
	if (*fd >= 0)
		close(*fd);
	return NULL;
}

static int make_trace(struct lab *lab, struct oh_error *error)
{
	int rc = 0;

	lab->trace = lab_share(sizeof(*lab->trace), &lab->trace_fd);
	if (!lab->trace)
		return oh_fail_memory(error);
	for (enum oh_family family = 0; rc == 0 && family < OH_FAMILIES; family++)
		rc = write_addresses(lab, family, error);
	return rc;
}

/* Both places are relative to this program: one for a build directory, one for an installation. */
static int find_part(struct path *path, const char *built, const char *installed,
		     struct oh_error *error)
{
	const char *places[] = {built, installed}, *directory;
	char self[PATH_MAX] = "";

	if (readlink("/proc/self/exe", self, sizeof(self) - 1) < 0)
		return oh_fail(error, EIO, "cannot read /proc/self/exe: %s", strerror(errno));
	directory = dirname(self);
	for (unsigned i = 0; i < OH_COUNT(places); i++) {
		snprintf(path->s, sizeof(path->s), "%s/%s", directory, places[i]);
		if (access(path->s, R_OK) == 0)
			return 0;
	}
	return oh_fail(error, ENOENT, "cannot find %s/%s, or %s", directory, built, path->s);
}

/* The last two that we may use: the first CPU is the likeliest to have other work. */
static void choose_cpus(struct lab *lab)
{
	unsigned found = 0;
	cpu_set_t cpus;

	sched_getaffinity(0, sizeof(cpus), &cpus);
	for (int cpu = CPU_SETSIZE - 1; cpu >= 0 && found < OH_COUNT(lab->cpus); cpu--)
		if (CPU_ISSET(cpu, &cpus))
			lab->cpus[found++] = cpu;
	if (found == 1) {
		lab->cpus[1] = lab->cpus[0];
		bench_note("only one CPU: the worker shares it with the control thread");
	}
}

void lab_lcores(const struct lab *lab, bool control, unsigned workers, char *option, size_t size)
{
	size_t length = snprintf(option, size, "--lcores=0@%d", lab->cpus[control]);

	for (unsigned worker = !control; worker < workers; worker++)
		length += snprintf(option + length, size - length, ",%u@%d", worker + control,
				   lab->cpus[worker]);
}

static void interrupt(OH_UNUSED int signal)
{
	interrupted = 1;
}

int lab_check_signals(struct oh_error *error)
{
	return interrupted ? oh_fail(error, EINTR, "interrupted") : 0;
}

static int make_directory(struct lab *lab, struct oh_error *error)
{
	const char *parent = getenv("TMPDIR");

	signal(SIGINT, interrupt);
	signal(SIGTERM, interrupt);
	signal(SIGPIPE, interrupt);
	parent = parent && *parent ? parent : "/tmp";
	snprintf(lab->directory, sizeof(lab->directory), "%s/onehop-bench-XXXXXX", parent);
	if (mkdtemp(lab->directory))
		return 0;
	lab->directory[0] = '\0';
	return oh_fail(error, EIO, "cannot make a directory in %s: %s", parent, strerror(errno));
}

int lab_open(struct lab *lab, const char *routes, struct oh_error *error)
{
	int rc;

	*lab = (struct lab){0};
	choose_cpus(lab);
	rc = find_part(&lab->onehopd, "onehopd", "../" ONEHOP_SBINDIR "/onehopd", error);
	if (rc == 0)
		rc = find_part(&lab->feed, "tools/bench/forward/feed.so",
			       "../" ONEHOP_LIBDIR "/onehop/feed.so", error);
	if (rc == 0)
		rc = workload_load(&lab->workload, routes, error);
	if (rc == 0)
		rc = make_trace(lab, error);
	return rc < 0 ? rc : make_directory(lab, error);
}

static int remove_entry(const char *path, OH_UNUSED const struct stat *status, OH_UNUSED int type,
			OH_UNUSED struct FTW *walk)
{
	return remove(path);
}

void lab_close(struct lab *lab)
{
	if (lab->directory[0])
		nftw(lab->directory, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
	if (lab->trace) {
		munmap(lab->trace, sizeof(*lab->trace));
		close(lab->trace_fd);
	}
	workload_free(&lab->workload);
}

struct path lab_path(const struct lab *lab, const char *name)
{
	struct path path;

	snprintf(path.s, sizeof(path.s), "%s/%s", lab->directory, name);
	return path;
}

int lab_write(const struct lab *lab, const char *name, lab_writer *write, const void *context,
	      struct oh_error *error)
{
	struct path path = lab_path(lab, name);
	FILE *file = fopen(path.s, "wxe");

	if (!file && errno == EEXIST)
		return 0;
	if (file) {
		bool failed;

		write(file, lab, context);
		failed = ferror(file);
		if (fclose(file) == 0 && !failed)
			return 0;
	}
	return oh_fail(error, EIO, "cannot write %s: %s", path.s, strerror(errno));
}
