/* SPDX-License-Identifier: BSD-3-Clause */
/* DPDK's own forwarders: l3fwd, which is built from the installed examples, and testpmd. */
#include <spawn.h>
#include <stdlib.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#include <rte_fib.h>
#include <rte_fib6.h>
#include <rte_version.h>
#include <xxhash.h>

#include "tools/bench/bench.h"
#include "tools/bench/forward/program.h"

#define EXAMPLES DPDK_PREFIX "/share/dpdk/examples"
#define TESTPMD DPDK_PREFIX "/bin/dpdk-testpmd"
#define EAL_OPTIONS                                                                   \
	"--no-huge", "--no-pci", "--no-shconf", "--no-telemetry", "--vdev=net_null0", \
		"--vdev=net_null1", "--force-max-simd-bitwidth=512"
#define PORTS 2
#define NARROW_GROUPS_MAX 32767 /* that 2-byte entries can number; 1-byte ones number 127 */
#define SPARE 1024		/* routes and groups */

/*
 * Builds l3fwd from $1 as $2, for this CPU. As shipped it asks for an offload that null ports lack,
 * and its tables are too small and their entries too wide: those sizes now come from the
 * environment. Its burst becomes $3. Its forwarding code is not touched.
 */
static const char recipe[] =
	"set -e\n"
	"mkdir -p \"${2%/*}\"\n"
	"work=$(mktemp -d \"$2.XXXXXX\")\n"
	"trap 'rm -rf \"$work\"' EXIT\n"
	"cp -rL \"$1/l3fwd\" \"$1/common\" \"$work\"\n"
	"cd \"$work/l3fwd\"\n"
	"sed -i '/\\.offloads = RTE_ETH_RX_OFFLOAD_CHECKSUM,/d' main.c\n"
	"size() {\n"
	"  sed -i \"s/\\($1 = \\).*;/\\1atoi(getenv(\\\"$2\\\"));/\" l3fwd_fib.c\n"
	"  grep -q \"$2\" l3fwd_fib.c\n"
	"}\n"
	"size config_ipv4.max_routes L3FWD_IPV4_ROUTES\n"
	"size config_ipv4.dir24_8.num_tbl8 L3FWD_IPV4_GROUPS\n"
	"size config.max_routes L3FWD_IPV6_ROUTES\n"
	"size config.trie.num_tbl8 L3FWD_IPV6_GROUPS\n"
	"size config_ipv4.dir24_8.nh_sz L3FWD_IPV4_ENTRY\n"
	"size config.trie.nh_sz L3FWD_IPV6_ENTRY\n"
	"sed -i \"s/\\(define MAX_PKT_BURST\\) .*/\\1 $3/\" l3fwd.h\n"
	"grep -q \"MAX_PKT_BURST $3\" l3fwd.h\n"
	"sed -i '1i #include <stdlib.h>' l3fwd_fib.c\n"
	"make -s LDFLAGS='-march=native -w' >&2\n"
	"mv build/l3fwd-shared \"$2\"\n";

/* The name changes with all that the program depends on. */
static struct path cached_l3fwd(const struct lab *lab)
{
	const char *cache = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
	struct utsname system = {0};
	uint64_t key = XXH3_64bits_withSeed(recipe, sizeof(recipe), lab->peer_burst);
	struct path path;

	uname(&system);
	key = XXH3_64bits_withSeed(system.nodename, strlen(system.nodename), key);
	key = XXH3_64bits_withSeed(rte_version(), strlen(rte_version()), key);
	if (cache && *cache == '/')
		snprintf(path.s, sizeof(path.s), "%s/onehop/l3fwd-%jx", cache, (uintmax_t)key);
	else if (home && access(home, W_OK) == 0)
		snprintf(path.s, sizeof(path.s), "%s/.cache/onehop/l3fwd-%jx", home,
			 (uintmax_t)key);
	else
		path = lab_path(lab, "l3fwd");
	return path;
}

static int build_l3fwd(const char *path, unsigned burst, struct oh_error *error)
{
	const char *examples = EXAMPLES;
	char burst_text[16];
	const char *argv[] = {"sh", "-c", recipe, "sh", examples, path, burst_text, NULL};
	int status = -1;
	pid_t pid;

	if (access(EXAMPLES "/l3fwd/main.c", R_OK) < 0)
		return oh_fail(error, ENOPKG, "l3fwd's source is not in %s (Debian: dpdk-doc)",
			       examples);
	snprintf(burst_text, sizeof(burst_text), "%u", burst);
	bench_note("building %s, once", path);
	if (posix_spawnp(&pid, argv[0], NULL, NULL, (char *const *)argv, environ) == 0)
		waitpid(pid, &status, 0);
	if (status != 0)
		return oh_fail(error, EIO,
			       "cannot build l3fwd, which takes gcc, make and libdpdk-dev; "
			       "--no-peer does without it");
	return 0;
}

static void write_rules(FILE *file, const struct lab *lab, const void *context)
{
	enum oh_family family = *(const enum oh_family *)context;
	struct oh_prefix subnet = network_link_addr(family, 0);

	oh_prefix_mask(&subnet);
	fprintf(file, "R%s 0\n", oh_prefix_text(&subnet).s); /* it refuses an empty file */
	for (size_t i = 0; i < lab->workload.count[family]; i++) {
		const struct workload_route *route = &lab->workload.routes[family][i];

		fprintf(file, "R%s %u\n", oh_prefix_text(&route->prefix).s,
			network_gateway_of(route->hop) % PORTS);
	}
}

static void set_size(enum oh_family family, const char *what, size_t size)
{
	char variable[32], value[32];

	snprintf(variable, sizeof(variable), "L3FWD_IPV%d_%s", family == OH_IPV4 ? 4 : 6, what);
	snprintf(value, sizeof(value), "%zu", size);
	setenv(variable, value, 1);
}

_Static_assert((int)RTE_FIB_DIR24_8_2B == RTE_FIB6_TRIE_2B &&
		       (int)RTE_FIB_DIR24_8_4B == RTE_FIB6_TRIE_4B,
	       "both families name entry sizes alike");

/* Sizes l3fwd's tables for a family, and returns a generous guess at their bytes. */
static size_t size_tables(const struct workload *workload, enum oh_family family)
{
	size_t routes = workload->count[family] + SPARE, groups = SPARE;

	/*
	 * A route takes a group for each byte past the third. rte_fib6 reserves that many; rte_fib
	 * knows that the routes in one /24 share theirs.
	 */
	for (size_t i = 0; i < workload->count[family]; i++) {
		const struct oh_prefix *prefix = &workload->routes[family][i].prefix;
		const struct oh_prefix *before = &workload->routes[family][i - (i > 0)].prefix;

		if (family == OH_IPV6 || before->length <= 24 ||
		    memcmp(prefix->addr.bytes, before->addr.bytes, 3) != 0)
			groups += (OH_MAX(prefix->length, 24) - 24 + 7) / 8;
	}
	set_size(family, "ROUTES", routes);
	set_size(family, "GROUPS", groups);
	set_size(family, "ENTRY",
		 groups <= NARROW_GROUPS_MAX ? RTE_FIB_DIR24_8_2B : RTE_FIB_DIR24_8_4B);
	return ((size_t)4 << 24) + groups * 1100 + routes * 512;
}

int l3fwd_start(struct program *program, const struct lab *lab, struct oh_error *error)
{
	static const char *const files[OH_FAMILIES] = {"ipv4.rules", "ipv6.rules"};
	struct path l3fwd = cached_l3fwd(lab), rules[OH_FAMILIES];
	int rc = access(l3fwd.s, X_OK) == 0 ? 0 : build_l3fwd(l3fwd.s, lab->peer_burst, error);
	size_t bytes = (size_t)256 << 20;
	char memory[32], lcores[64];

	for (enum oh_family family = 0; rc == 0 && family < OH_FAMILIES; family++) {
		bytes += size_tables(&lab->workload, family);
		rules[family] = lab_path(lab, files[family]);
		rc = lab_write(lab, files[family], write_rules, &family, error);
	}
	if (rc < 0)
		return rc;
	snprintf(memory, sizeof(memory), "-m%zu", bytes >> 20);
	lab_lcores(lab, false, program->workers, lcores, sizeof(lcores));
	return program_start(program, lab,
			     (const char *[]){l3fwd.s, EAL_OPTIONS, memory, lcores, "--", "-p3",
					      "--lookup=fib", "--rule_ipv4", rules[OH_IPV4].s,
					      "--rule_ipv6", rules[OH_IPV6].s, "--config",
					      program->workers == 1
						      ? "(0,0,0),(1,0,0)"
						      : "(0,0,0),(1,0,0),(0,1,1),(1,1,1)",
					      NULL},
			     error);
}

int testpmd_start(struct program *program, const struct lab *lab, struct oh_error *error)
{
	const char *testpmd = TESTPMD;
	char lcores[64];

	if (access(testpmd, X_OK) < 0)
		return oh_fail(error, ENOPKG, "%s is not installed (Debian: dpdk-dev)", testpmd);
	lab_lcores(lab, true, program->workers, lcores, sizeof(lcores));
	/* With --stats-period it runs on, and does not wait for a key. */
	return program_start(program, lab,
			     (const char *[]){testpmd, EAL_OPTIONS, "-m256", lcores, "--",
					      "--forward-mode=io", "--burst=64", "--no-flush-rx",
					      "--total-num-mbufs=16384", "--no-mlockall",
					      "--disable-link-check", "--stats-period=3600", NULL},
			     error);
}
