/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/eal.h"

#include <linux/capability.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_launch.h>
#include <rte_lcore.h>

#include "app/datapath/worker.h"
#include "app/exception/thread.h"
#include "app/log.h"
#include "app/port/machine.h"
#include "app/port/pci.h"

#define OWN_ARGS_MAX 16
#define LCORE_MAP_MAX 8192
/* Without huge pages. It is address space: only buffers that exist take memory. */
#define PLAIN_MEMORY_MB "2048"

static bool started;
static cpu_set_t allowed; /* to the process, before the EAL placed its threads */

static bool has_option(const struct eal_request *request, const char *option)
{
	for (int i = 0; i < request->argc; i++)
		if (strncmp(request->argv[i], option, strlen(option)) == 0)
			return true;
	return false;
}

static bool names_lcores(const struct eal_request *request)
{
	return has_option(request, "-l") || has_option(request, "-c") ||
	       has_option(request, "--lcores");
}

static bool names_devices(const struct eal_request *request)
{
	return has_option(request, "-a") || has_option(request, "--allow") ||
	       has_option(request, "-b") || has_option(request, "--block") ||
	       has_option(request, "--no-pci");
}

/*
 * Huge pages mark a machine that is meant for routing: there, each worker is pinned to one of the
 * last CPUs, and the control lcore has the rest. Elsewhere the kernel places them, so that several
 * instances can share a machine.
 */
static void map_lcores(unsigned workers, bool pin, char map[LCORE_MAP_MAX])
{
	FILE *out = fmemopen(map, LCORE_MAP_MAX, "w");
	unsigned cpus[CPU_SETSIZE], count = 0;

	for (unsigned cpu = 0; cpu < CPU_SETSIZE; cpu++)
		if (CPU_ISSET(cpu, &allowed))
			cpus[count++] = cpu;
	if (!out)
		return;
	pin = pin && count > workers;
	for (unsigned lcore = 1; pin && lcore <= workers; lcore++)
		fprintf(out, "%u@%u,", lcore, cpus[--count]);
	fprintf(out, "(0-%u)@(", pin ? 0 : workers);
	for (unsigned i = 0; i < count; i++)
		fprintf(out, "%u%s", cpus[i], i + 1 < count ? "," : ")");
	fclose(out);
}

static int add_own_options(const struct eal_request *request, char *map, const char **args)
{
	bool huge = !has_option(request, "--no-huge") &&
		    (machine_free_huge_mb() >= MACHINE_HUGE_MB_MIN ||
		     has_option(request, "--huge-dir") || has_option(request, "--socket-mem"));
	int count = 0;

	args[count++] = "onehopd";
	args[count++] = "--log-level=*:warning";
	if (!has_option(request, "--telemetry"))
		args[count++] = "--no-telemetry";
	/* No shared files, so that instances cannot meet, whatever their prefix. */
	if (!has_option(request, "--file-prefix"))
		args[count++] = "--file-prefix=onehop";
	args[count++] = huge && !has_option(request, "--huge-dir") ? "--in-memory" : "--no-shconf";
	if (!huge)
		args[count++] = "--no-huge";
	if (!huge && !has_option(request, "-m"))
		args[count++] = "-m" PLAIN_MEMORY_MB;
	/* Allowing only the host bridge's address keeps the PCI bus, yet probes nothing on it. */
	if (!names_devices(request))
		args[count++] = huge ? "--allow=0000:00:00.0" : "--no-pci";
	/* So the EAL sees no NIC when it chooses between virtual and physical addresses. */
	if (huge && !has_option(request, "--iova-mode") && machine_grants(CAP_SYS_ADMIN) &&
	    pci_any_nic_is_untranslated())
		args[count++] = "--iova-mode=pa";
	if (!names_lcores(request)) {
		map_lcores(OH_MAX(request->workers, 1), huge, map);
		args[count++] = "--lcores";
		args[count++] = map;
	}
	return count;
}

static int count_workers(struct eal_request *request, struct oh_error *error)
{
	unsigned available = OH_MIN(rte_lcore_count() - 1, WORKERS_MAX);

	if (available < OH_MAX(request->workers, 1))
		return oh_fail(
			error, EINVAL,
			"the EAL options give %u lcores, but the control lcore and the workers "
			"need %u; several may share a CPU, as in --lcores '(0-1)@0'",
			rte_lcore_count(), OH_MAX(request->workers, 1) + 1);
	if (!request->workers)
		request->workers = available;
	return 0;
}

int eal_start(struct eal_request *request, struct oh_error *error)
{
	const char **args = calloc(OWN_ARGS_MAX + request->argc, sizeof(*args));
	char map[LCORE_MAP_MAX] = "";
	int count;

	if (!args)
		return oh_fail_memory(error);
	sched_getaffinity(0, sizeof(allowed), &allowed);
	count = add_own_options(request, map, args);
	for (int i = 0; i < request->argc; i++)
		args[count++] = request->argv[i];
	log_adopt_dpdk();
	started = rte_eal_init(count, (char **)args) >= 0;
	free(args);
	if (!started)
		return oh_fail(error, rte_errno == EINVAL ? EINVAL : EIO,
			       "DPDK cannot start: %s; where huge pages are the trouble, add "
			       "`-- --no-huge`",
			       log_take_dpdk_message());
	return count_workers(request, error);
}

void eal_stop(void)
{
	if (started)
		rte_eal_cleanup();
}

/* The EAL orders a launch and a join too, but where ThreadSanitizer cannot see it. */
static atomic_uint handovers;

static int run_named(void *context)
{
	char name[16];

	snprintf(name, sizeof(name), "onehop-work%u", ((struct worker *)context)->id);
	pthread_setname_np(pthread_self(), name);
	handovers++;
	worker_run(context);
	handovers++;
	return 0;
}

static void remove_cpus(cpu_set_t *from, const cpu_set_t *cpus)
{
	for (unsigned cpu = 0; cpu < CPU_SETSIZE; cpu++)
		if (CPU_ISSET(cpu, cpus))
			CPU_CLR(cpu, from);
}

/*
 * BFD must not wait for a long load, so the exception thread gets the CPUs that no lcore has or,
 * failing that, one of the control lcore's if that can spare it.
 */
static void place_exception_thread(void)
{
	cpu_set_t control = rte_lcore_cpuset(rte_get_main_lcore()), vacant = allowed, own;
	unsigned lcore, last = CPU_SETSIZE - 1;

	RTE_LCORE_FOREACH_WORKER(lcore) {
		cpu_set_t taken = rte_lcore_cpuset(lcore);

		remove_cpus(&vacant, &taken);
	}
	own = vacant;
	remove_cpus(&own, &control);
	if (CPU_COUNT(&own) == 0 && CPU_COUNT(&vacant) > 1) {
		while (!CPU_ISSET(last, &vacant))
			last--;
		CPU_SET(last, &own);
		CPU_CLR(last, &control);
		sched_setaffinity(0, sizeof(control), &control);
	}
	if (CPU_COUNT(&own) > 0)
		exception_thread_pin(&own);
}

void eal_launch_workers(void)
{
	unsigned id = 0, lcore;

	place_exception_thread();
	handovers++;
	RTE_LCORE_FOREACH_WORKER(lcore)
		if (id < datapath.worker_count)
			rte_eal_remote_launch(run_named, &datapath.workers[id++], lcore);
}

void eal_join_workers(void)
{
	datapath.stopping = true;
	rte_eal_mp_wait_lcore();
	handovers++;
}
