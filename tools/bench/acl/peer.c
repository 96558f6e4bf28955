/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/acl/peer.h"

#include <sys/resource.h>
#include <unistd.h>

#include <rte_acl.h>
#include <rte_errno.h>

#include "lib/base/clock.h"
#include "lib/base/number.h"
#include "tools/bench/bench.h"

#define FIELDS 5
#define BUILDING_BYTES ((size_t)6 << 30)
#define ROOMY_BYTES ((size_t)1 << 30)

RTE_ACL_RULE_DEF(peer_rule, FIELDS);

const char *const acl_peer_method_names[] = {"scalar",	  "sse",       "avx2",
					     "avx512x16", "avx512x32", "neon"};
static const enum rte_acl_classify_alg methods[ACL_PEER_METHODS] = {
	RTE_ACL_CLASSIFY_SCALAR,    RTE_ACL_CLASSIFY_SSE,	RTE_ACL_CLASSIFY_AVX2,
	RTE_ACL_CLASSIFY_AVX512X16, RTE_ACL_CLASSIFY_AVX512X32, RTE_ACL_CLASSIFY_NEON,
};

static const struct rte_acl_field_def fields[FIELDS] = {
	{RTE_ACL_FIELD_TYPE_BITMASK, 1, 0, 0, offsetof(struct acl_peer_key, protocol)},
	{RTE_ACL_FIELD_TYPE_MASK, 4, 1, 1, offsetof(struct acl_peer_key, addresses[0])},
	{RTE_ACL_FIELD_TYPE_MASK, 4, 2, 2, offsetof(struct acl_peer_key, addresses[1])},
	{RTE_ACL_FIELD_TYPE_RANGE, 2, 3, 3, offsetof(struct acl_peer_key, ports[0])},
	{RTE_ACL_FIELD_TYPE_RANGE, 2, 4, 3, offsetof(struct acl_peer_key, ports[1])},
};

struct acl_peer_key acl_peer_key(const struct tuple *tuple)
{
	return (struct acl_peer_key){htole32(tuple->protocol),
				     {htobe32(tuple->addresses[0]), htobe32(tuple->addresses[1])},
				     {htobe16(tuple->ports[0]), htobe16(tuple->ports[1])}};
}

static int add_rule(struct rte_acl_ctx *context, const struct tuple_rule *rule, size_t index)
{
	struct peer_rule added = {.data = {1, RTE_ACL_MAX_PRIORITY - index, index + 1}};

	added.field[0].value.u8 = rule->protocol;
	added.field[0].mask_range.u8 = rule->protocol ? UINT8_MAX : 0;
	for (unsigned side = 0; side < 2; side++) {
		added.field[1 + side].value.u32 = rule->addresses[side];
		added.field[1 + side].mask_range.u32 = rule->lengths[side];
		added.field[3 + side].value.u16 = rule->ports[side].first;
		added.field[3 + side].mask_range.u16 = rule->ports[side].last;
	}
	return rte_acl_add_rules(context, (const struct rte_acl_rule *)&added, 1);
}

/* Lets the process map only that much more, and returns the limit that it had. */
static struct rlimit limit_memory(size_t bytes)
{
	FILE *statm = fopen("/proc/self/statm", "re");
	struct rlimit old, limit;
	uint64_t pages = 0;
	char field[24];

	getrlimit(RLIMIT_AS, &old);
	if (!statm)
		return old;
	if (fscanf(statm, "%23s", field) == 1 && oh_parse_uint(field, UINT64_MAX, &pages)) {
		limit = (struct rlimit){OH_MIN(pages * getpagesize() + bytes, old.rlim_cur),
					old.rlim_max};
		setrlimit(RLIMIT_AS, &limit);
	}
	fclose(statm);
	return old;
}

/* Its temporary memory has no bound of its own, and would fill the machine for some lists. */
static int build_tries(struct rte_acl_ctx *context, const struct rte_acl_config *config)
{
	size_t half_free = (size_t)sysconf(_SC_AVPHYS_PAGES) * getpagesize() / 2;
	struct rlimit limit = limit_memory(OH_MIN(BUILDING_BYTES, half_free));
	int rc = rte_acl_build(context, config);

	setrlimit(RLIMIT_AS, &limit);
	return rc;
}

int acl_peer_build(struct acl_peer *peer, const struct tuple_rule *rules, size_t count, bool roomy,
		   int socket, struct oh_error *error)
{
	struct rte_acl_param param = {roomy ? "roomy" : "default", socket, sizeof(struct peer_rule),
				      count};
	struct rte_acl_config config = {1, FIELDS, .max_size = roomy ? ROOMY_BYTES : 0};
	uint64_t start;
	size_t before;
	int rc = 0;

	peer->context = rte_acl_create(&param);
	if (!peer->context)
		return oh_fail(error, ENOMEM, "rte_acl did not start: %s", rte_strerror(rte_errno));
	for (size_t i = 0; !rc && i < count; i++)
		rc = add_rule(peer->context, &rules[i], i);
	memcpy(config.defs, fields, sizeof(fields));
	before = bench_eal_heap_used(socket);
	start = oh_now();
	rc = rc ?: build_tries(peer->context, &config);
	peer->build_seconds = oh_seconds_since(start);
	peer->bytes = bench_eal_heap_used(socket) - before;
	if (!rc)
		return 0;
	acl_peer_free(peer);
	return oh_fail(error, -rc, "rte_acl could not build %zu rules: %s", count, strerror(-rc));
}

void acl_peer_free(struct acl_peer *peer)
{
	rte_acl_free(peer->context);
	peer->context = NULL;
}

bool acl_peer_select(const struct acl_peer *peer, unsigned method)
{
	return rte_acl_set_ctx_classify(peer->context, methods[method]) == 0;
}

void acl_peer_classify(const struct acl_peer *peer, const uint8_t **keys, unsigned count,
		       uint32_t *results)
{
	rte_acl_classify(peer->context, keys, results, count, 1);
}
