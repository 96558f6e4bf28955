/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Finds the packets that are not transit traffic. A cheap test that errs towards "maybe" runs on
 * every packet; view_screen() decides for the few that it picks.
 */
#include "app/datapath/screen.h"

#include "app/datapath/decide.h"
#include "app/datapath/packet.h"
#include "app/exception/exception.h"
#include "lib/base/cpu.h"

/* The first bytes that a martian can have. */
static const bool odd_ipv4[256] = {[0] = true, [127] = true, [169] = true, [224 ... 255] = true};
static const bool odd_ipv6[256] = {[0] = true, [0xfe] = true, [0xff] = true};

OH_INLINE bool may_be_local(const struct dp_root *root, uint32_t word)
{
	uint32_t bit = local_filter_bit(word);

	return root->local_filter[bit / 32] >> bit % 32 & 1;
}

static uint64_t suspects_ipv4(const struct dp_root *root, const struct batch *batch)
{
	uint64_t suspects = 0;

#ifdef __x86_64__
	if (oh_isa() >= OH_ISA_AVX2)
		return screen_suspects_ipv4_avx2(root, batch);
#endif
	for (unsigned i = 0; i < batch->count; i++) {
		uint32_t source = batch->sources.ipv4[i], destination = batch->destinations.ipv4[i];

		if (OH_UNLIKELY(odd_ipv4[source >> 24] || odd_ipv4[destination >> 24] ||
				may_be_local(root, destination)))
			suspects |= batch_bit(i);
	}
	return suspects;
}

static uint64_t suspects_ipv6(const struct dp_root *root, const struct batch *batch)
{
	uint64_t suspects = 0;

	for (unsigned i = 0; i < batch->count; i++) {
		const uint8_t *source = batch->sources.ipv6[i];
		const uint8_t *destination = batch->destinations.ipv6[i];

		if (OH_UNLIKELY(odd_ipv6[source[0]] || odd_ipv6[destination[0]] ||
				may_be_local(root, local_filter_word(destination, OH_IPV6))))
			suspects |= batch_bit(i);
	}
	return suspects;
}

/* Returns true if the packet has left the batch's care. */
static bool screen_one(struct worker *worker, const struct batch *batch, unsigned i)
{
	struct oh_addr source = ip_source(batch->ip[i], batch->family);
	struct oh_addr destination = ip_destination(batch->ip[i], batch->family);
	struct exception local = {.kind = EXCEPTION_HOST, .ingress = batch->ifaces[i]};
	enum drop_reason reason;
	enum verdict verdict =
		view_screen(&worker->view, batch->ifaces[i], &source, &destination, &reason);

	if (verdict == VERDICT_HOST)
		exception_submit(worker, batch->packets[i], &local);
	else if (verdict == VERDICT_DROP)
		worker_drop(worker, batch->packets[i], reason);
	return verdict != VERDICT_FORWARD;
}

void screen_stage(struct worker *worker, struct batch *batch)
{
	const struct dp_root *root = worker->view.root;
	uint64_t suspects =
		batch->family == OH_IPV4 ? suspects_ipv4(root, batch) : suspects_ipv6(root, batch);
	uint64_t taken = 0;

	for (; suspects; suspects &= suspects - 1) {
		unsigned i = __builtin_ctzll(suspects);

		if (screen_one(worker, batch, i))
			taken |= batch_bit(i);
	}
	batch_remove(batch, taken);
}

uint64_t urpf_stage(const struct view *view, const struct batch *batch)
{
	uint64_t failed = 0;
	oh_hop back[OH_BURST];

	batch_lookup(view, batch, &batch->sources, back);
	for (unsigned i = 0; i < batch->count; i++)
		if (!view_urpf_passes(view, batch->ifaces[i], back[i]))
			failed |= batch_bit(i);
	return failed;
}
