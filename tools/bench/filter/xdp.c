/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The XDP program's verdict, with the default filter and exact confirmation, beside the kernel's
 * LPM trie. Both times include the test loop of BPF_PROG_TEST_RUN, which lowers the ratio; the row
 * also gives that overhead.
 */
#include <linux/if_ether.h>
#include <stdlib.h>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "app/features/blocklist/xdp/mirror.h"
#include "lib/filter/filter.h"
#include "tools/bench/filter/keys.h"

#define TURN_FRAMES (TRACE_KEYS / 8)

extern const struct xdp_object bench_xdp_object;

struct setup {
	struct xdp_shared *shared;
	struct bpf_object *object;
	struct xdp_mirror *mirror;
	struct oh_filter *filter;
	struct addrset set;
};

struct program {
	const char *name;
	const struct keys *keys;
	int fd, state;
	uint32_t position;
	struct trace_state expected;
	int result; /* the first error */
	uint64_t wrong;
};

/*
 * Compares a turn's verdicts with the trace. Its one system call is too short to show in the time.
 */
static void check_turn(struct program *program)
{
	struct trace_state got = {0};

	bpf_map_lookup_elem(program->state, &(uint32_t){0}, &got);
	if (got.drops != program->expected.drops ||
	    got.dropped_sum != program->expected.dropped_sum)
		program->wrong += OH_MAX(llabs((long long)got.drops - program->expected.drops), 1);
}

static void prepare_turn(void *context)
{
	struct program *program = context;
	struct trace_state start = {.position = program->position};

	program->expected = start;
	for (uint32_t i = start.position; i < start.position + TURN_FRAMES; i++) {
		if (keys_is_listed(program->keys, i)) {
			program->expected.drops++;
			program->expected.dropped_sum += program->keys->trace[i];
		}
	}
	program->position = (start.position + TURN_FRAMES) % TRACE_KEYS;
	bpf_map_update_elem(program->state, &(uint32_t){0}, &start, BPF_ANY);
}

static uint64_t run_turn(void *context)
{
	static const uint8_t frame[ETH_ZLEN] = {[2 * ETH_ALEN] = ETH_P_IP >> 8, [ETH_HLEN] = 0x45};
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = frame, .data_size_in = sizeof(frame),
		    .repeat = TURN_FRAMES);
	struct program *program = context;
	int rc = bpf_prog_test_run_opts(program->fd, &run);

	program->result = program->result ? program->result : rc;
	check_turn(program);
	return TURN_FRAMES;
}

static int fill_ours(struct setup *setup, const struct keys *keys, struct oh_error *error)
{
	struct oh_filter_params params = {.key_size = sizeof(uint32_t), .seed = 1};
	int rc = oh_filter_build(&params, keys->members, keys->count, &setup->filter, error);

	if (rc < 0)
		return rc;
	rc = addrset_init(&setup->set, sizeof(uint32_t), keys->count);
	for (size_t i = 0; i < keys->count && rc >= 0; i++)
		rc = addrset_add(&setup->set, &keys->members[i]);
	if (rc < 0)
		return oh_fail_memory(error);
	rc = xdp_mirror_create(setup->shared, &(struct xdp_source){{setup->filter}, {&setup->set}},
			       &setup->mirror, error);
	if (rc < 0)
		return rc;
	while (xdp_mirror_fill(setup->mirror))
		;
	xdp_shared_set_roles(setup->shared, (struct xdp_roles){.blocking = 1});
	return xdp_mirror_install(setup->shared, 0, setup->mirror, error);
}

static int fill_peer(const struct setup *setup, const struct keys *keys, struct oh_error *error)
{
	int trie = bpf_object__find_map_fd_by_name(setup->object, "peer_trie");
	int rc = bpf_map_update_elem(bpf_object__find_map_fd_by_name(setup->object, "trace"),
				     &(uint32_t){0}, keys->trace, BPF_ANY);

	for (size_t i = 0; i < keys->count && rc == 0; i++)
		rc = bpf_map_update_elem(trie, &(struct trie_key){32, htobe32(keys->members[i])},
					 &(uint8_t){1}, BPF_ANY);
	return rc < 0 ? xdp_fail(error, rc, "fill the peer's maps") : 0;
}

static int race(const struct setup *setup, const struct keys *keys, unsigned rounds,
		struct oh_error *error)
{
	struct program programs[] = {{"with_filter"}, {"with_trie"}, {"baseline"}};
	struct bench_contender results[OH_COUNT(programs)];

	for (unsigned i = 0; i < OH_COUNT(programs); i++) {
		programs[i].keys = keys;
		programs[i].state = bpf_object__find_map_fd_by_name(setup->object, ".bss");
		programs[i].fd = bpf_program__fd(
			bpf_object__find_program_by_name(setup->object, programs[i].name));
		results[i] = (struct bench_contender){run_turn, prepare_turn, &programs[i]};
	}
	bench_race(results, OH_COUNT(results), rounds);
	for (unsigned i = 0; i < OH_COUNT(programs); i++)
		if (programs[i].result < 0)
			return xdp_fail(error, programs[i].result, "run an XDP program");
	bench_report(
		&(struct bench_row){
			.unit = "Mpps",
			.ours = results[0].rate,
			.peer = results[1].rate,
			.peer_name = "bpf lpm_trie",
			.wrong = programs[0].wrong + programs[1].wrong,
			.extra = json_pack("{sI sf sf sf}", "keys", (json_int_t)keys->count, "ns",
					   1e3 / results[0].rate, "peer_ns", 1e3 / results[1].rate,
					   "overhead_ns", 1e3 / results[2].rate),
		},
		"xdp%s", keys->suffix);
	return 0;
}

int filter_bench_xdp(const struct keys *keys, unsigned rounds, struct oh_error *error)
{
	struct setup setup = {0};
	int rc = xdp_shared_create(&setup.shared, error);

	if (rc == 0)
		rc = xdp_shared_load(setup.shared, &bench_xdp_object, -1, &setup.object, error);
	if (rc == 0)
		rc = fill_ours(&setup, keys, error);
	if (rc == 0)
		rc = fill_peer(&setup, keys, error);
	if (rc == 0)
		rc = race(&setup, keys, rounds, error);
	xdp_mirror_destroy(setup.mirror);
	bpf_object__close(setup.object);
	xdp_shared_destroy(setup.shared);
	addrset_fini(&setup.set);
	oh_filter_free(setup.filter);
	if (rc != -EPERM && rc != -ENOSYS)
		return rc;
	bench_note("no xdp row: %s", error->message);
	return 0;
}
