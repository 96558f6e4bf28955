/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The EAL, for peers that need it. Its own --no-huge heap is shared memory, which gets no
 * transparent huge pages; a peer there would lose to us on TLB misses alone. Hence the extra heaps.
 */
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>
#include <rte_malloc.h>

#include "lib/base/mem.h"
#include "lib/base/random.h"
#include "tools/bench/bench.h"

#define MAX_ARGUMENTS 64

static bool started;

static int first_cpu(const cpu_set_t *cpus)
{
	int cpu = 0;

	while (cpu < CPU_SETSIZE - 1 && !CPU_ISSET(cpu, cpus))
		cpu++;
	return cpu;
}

int bench_eal_start(const char *const *extra, struct oh_error *error)
{
	static char prefix[64], lcores[32];
	static const char *argv[MAX_ARGUMENTS] = {
		"onehop-bench",
		"--no-huge",
		"-m512",
		"--no-pci",
		"--no-shconf",
		"--no-telemetry",
		"--log-level=lib.*:error",
		"--force-max-simd-bitwidth=512",
		prefix,
		lcores,
	};
	cpu_set_t cpus;
	int argc = 0;

	if (started)
		return 0;
	if (sched_getaffinity(0, sizeof(cpus), &cpus) < 0)
		return oh_fail(error, errno, "cannot read the CPU affinity: %s", strerror(errno));
	snprintf(prefix, sizeof(prefix), "--file-prefix=onehop-bench-%jx", (uintmax_t)oh_entropy());
	snprintf(lcores, sizeof(lcores), "--lcores=0@%d", first_cpu(&cpus));
	while (argv[argc])
		argc++;
	for (; extra && *extra; extra++) {
		if (argc == MAX_ARGUMENTS - 1)
			return oh_fail(error, E2BIG, "too many EAL options");
		argv[argc++] = *extra;
	}

	/* By default the EAL logs to standard output, which is for rows. */
	rte_openlog_stream(stderr);
	if (rte_eal_init(argc, (char **)argv) < 0)
		return oh_fail(error, EIO, "cannot start DPDK: %s", rte_strerror(rte_errno));
	started = true;
	/* The EAL has pinned this thread, and threads and children would inherit that. */
	sched_setaffinity(0, sizeof(cpus), &cpus);
	return 0;
}

int bench_eal_heap(size_t bytes, struct oh_error *error)
{
	static unsigned heaps;
	int rc = bench_eal_start(NULL, error);
	char name[32], *mapping, *memory;

	if (rc < 0)
		return rc;
	bytes = oh_round_up(bytes, OH_HUGE_PAGE);
	mapping = mmap(NULL, bytes + OH_HUGE_PAGE, PROT_READ | PROT_WRITE,
		       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (mapping == MAP_FAILED)
		return oh_fail(error, ENOMEM, "cannot map %zu MiB for the peer", bytes >> 20);
	memory = mapping + -(uintptr_t)mapping % OH_HUGE_PAGE;
	madvise(memory, bytes, MADV_HUGEPAGE);

	snprintf(name, sizeof(name), "peer%u", heaps++);
	if (rte_malloc_heap_create(name) < 0 ||
	    rte_malloc_heap_memory_add(name, memory, bytes, NULL, 0, OH_HUGE_PAGE) < 0) {
		munmap(mapping, bytes + OH_HUGE_PAGE);
		return oh_fail(error, EIO, "cannot make a DPDK heap: %s", rte_strerror(rte_errno));
	}
	return rte_malloc_heap_get_socket(name);
}

size_t bench_eal_heap_used(int socket_id)
{
	struct rte_malloc_socket_stats stats;

	return rte_malloc_get_socket_stats(socket_id, &stats) < 0 ? 0 : stats.heap_allocsz_bytes;
}

void bench_eal_stop(void)
{
	char directory[PATH_MAX];

	if (!started)
		return;
	started = false;
	/* Even with --no-shconf the EAL makes this directory, and leaves it behind. */
	snprintf(directory, sizeof(directory), "%s", rte_eal_get_runtime_dir());
	rte_eal_cleanup();
	rmdir(directory);
}
