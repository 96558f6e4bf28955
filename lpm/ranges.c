/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/ranges.h"

#include "lpm/commons.h"
#include "lpm/sweep.h"

_Static_assert(OH_RANGES_FOR(OH_SMALL_ROUTES_MAX) <= 1 << 3 * OH_RANGE_LEVELS,
	       "the levels are enough at IPv6's 8 keys a line");

#define ALL_ADDRESSES oh_span_of(0, 0)

static void *line_at(const struct oh_ranges *ranges, unsigned line)
{
	return (char *)ranges->piece.segment->data + (size_t)line * OH_CACHE_LINE;
}

static struct oh_range_keys keys_of(const struct oh_ranges *ranges)
{
	const struct oh_member_view *view = &ranges->view;

	return (struct oh_range_keys){line_at(ranges, view->levels[0]), line_at(ranges, view->lows),
				      view->count};
}

static struct oh_range range_at(const struct oh_fib *fib, unsigned i)
{
	const oh_hop *hops = line_at(&fib->ranges, fib->ranges.view.hops);

	return (struct oh_range){oh_range_last(keys_of(&fib->ranges), fib->family, i), hops[i]};
}

/* Item `i` of the array that starts at `line`. */
OH_INLINE void put(struct oh_ranges *ranges, unsigned line, size_t size, unsigned i,
		   const void *item)
{
	char *at = (char *)line_at(ranges, line) + i * size;

	if (memcmp(at, item, size) == 0)
		return;
	memcpy(at, item, size);
	oh_segment_touch(ranges->piece.segment, at, size);
}

static void put_key(struct oh_fib *fib, unsigned level, unsigned i, oh_point last)
{
	unsigned line = fib->ranges.view.levels[level];

	if (fib->family == OH_IPV4)
		put(&fib->ranges, line, sizeof(uint32_t), i, &(uint32_t){~last >> 96});
	else
		put(&fib->ranges, line, sizeof(uint64_t), i, &(uint64_t){~last >> 64});
}

static void put_range(struct oh_fib *fib, unsigned i, struct oh_range range)
{
	struct oh_ranges *ranges = &fib->ranges;

	put_key(fib, 0, i, range.last);
	if (fib->family == OH_IPV6)
		put(ranges, ranges->view.lows, sizeof(uint64_t), i, &(uint64_t){~range.last});
	put(ranges, ranges->view.hops, sizeof(oh_hop), i, &range.hop);
}

/* Moves the end of an array, from item `from` on, to item `to`. What it leaves behind is zero. */
static void move_end(struct oh_ranges *ranges, unsigned line, size_t size, unsigned from,
		     unsigned to)
{
	size_t moved = (ranges->view.count - from) * size, left = (from - OH_MIN(from, to)) * size;
	char *array = line_at(ranges, line), *at = array + to * size;

	memmove(at, array + from * size, moved);
	memset(at + moved, 0, left);
	oh_segment_touch(ranges->piece.segment, at, moved + left);
}

/* Has the upper levels follow the ranges from `from` to just before `end`. */
static void write_levels(struct oh_fib *fib, unsigned from, unsigned end)
{
	struct oh_range_keys keys = keys_of(&fib->ranges);
	unsigned stride = 1;

	for (unsigned level = 1; level < fib->ranges.view.height; level++) {
		stride *= oh_range_fanout(fib->family);
		for (unsigned i = from / stride; i < end / stride; i++)
			put_key(fib, level, i,
				oh_range_last(keys, fib->family, (i + 1) * stride - 1));
	}
}

/* Puts `list` in the place of the ranges from `from` to just before `end`. */
static void splice(struct oh_fib *fib, unsigned from, unsigned end,
		   const struct oh_range_list *list)
{
	struct oh_ranges *ranges = &fib->ranges;
	struct oh_member_view *view = &ranges->view;
	unsigned new_end = from + list->count, count = view->count - end + new_end;

	if (new_end != end) {
		move_end(ranges, view->levels[0], oh_range_key_size(fib->family), end, new_end);
		if (fib->family == OH_IPV6)
			move_end(ranges, view->lows, sizeof(uint64_t), end, new_end);
		move_end(ranges, view->hops, sizeof(oh_hop), end, new_end);
		end = OH_MAX(count, view->count);
	}
	view->count = count;
	for (unsigned i = 0; i < list->count; i++)
		put_range(fib, from + i, list->ranges[i]);
	write_levels(fib, from, end);
}

/* The ranges on both sides of the span are redone too, since they may grow or shrink. */
static void refresh(struct oh_fib *fib, struct oh_span span)
{
	struct oh_range_list list = {fib->config->commons->scratch};
	struct oh_range_keys keys = keys_of(&fib->ranges);
	unsigned from = 0, end = keys.count;

	if (span.first) {
		from = oh_range_seek(keys, fib->family, 0, span.first - 1);
		oh_range_append(&list, span.first - 1, range_at(fib, from).hop);
	}
	oh_sweep(fib, span, &list);
	if (~span.last) {
		end = oh_range_seek(keys, fib->family, from, span.last + 1) + 1;
		oh_range_append(&list, range_at(fib, end - 1).last, range_at(fib, end - 1).hop);
	}
	splice(fib, from, end, &list);
}

void oh_ranges_mark(struct oh_ranges *ranges, const struct oh_prefix *prefix)
{
	if (!ranges->piece.segment)
		return;
	if (ranges->stale_count < OH_STALE_MAX)
		ranges->stale[ranges->stale_count] = *prefix;
	ranges->stale_count += ranges->stale_count <= OH_STALE_MAX;
}

void oh_ranges_settle(struct oh_fib *fib)
{
	struct oh_ranges *ranges = &fib->ranges;
	const struct oh_prefix *prefix = ranges->stale;

	if (ranges->stale_count > OH_STALE_MAX)
		refresh(fib, ALL_ADDRESSES);
	else
		for (; prefix < ranges->stale + ranges->stale_count; prefix++)
			refresh(fib, oh_span_of(oh_point_of(prefix->addr.bytes), prefix->length));
	ranges->stale_count = 0;
}

/* Places the arrays for `count` ranges from `line` on, and returns the line that follows them. */
static unsigned lay_out(struct oh_member_view *view, enum oh_family family, unsigned count,
			unsigned line)
{
	unsigned keys = count;

	*view = (struct oh_member_view){0};
	do {
		keys = oh_lines_for((size_t)keys * oh_range_key_size(family));
		view->levels[view->height++] = line;
		line += keys;
	} while (keys > 1);
	if (family == OH_IPV6) {
		view->lows = line;
		line += oh_lines_for(count * sizeof(uint64_t));
	}
	view->hops = line;
	return line + oh_lines_for(count * sizeof(oh_hop));
}

void oh_ranges_free(struct oh_fib *fib)
{
	oh_heap_free(&fib->config->commons->heap, &fib->ranges.piece);
	fib->ranges = (struct oh_ranges){0};
}

int oh_ranges_fit(struct oh_fib *fib, size_t routes)
{
	struct oh_ranges fresh = {.room = OH_MIN(routes + routes / 4 + 4, OH_SMALL_ROUTES_MAX)};
	unsigned count = OH_RANGES_FOR(fresh.room), lines;

	if (routes <= fib->ranges.room && fib->ranges.room <= 2 * fresh.room)
		return 0;
	lines = lay_out(&fresh.view, fib->family, count, 0);
	if (oh_heap_alloc(&fib->config->commons->heap, (size_t)lines * OH_CACHE_LINE, &fresh.piece))
		return routes <= fib->ranges.room ? 0 : -ENOMEM;
	lay_out(&fresh.view, fib->family, count, fresh.piece.line);
	fresh.view.segment = fresh.piece.segment->id;
	oh_ranges_free(fib);
	fib->ranges = fresh;
	refresh(fib, ALL_ADDRESSES);
	return 0;
}

/* Whether each key is that of its line's last range, or zero beyond the ranges. */
static bool level_is_right(const struct oh_fib *fib, unsigned level, size_t stride)
{
	const struct oh_member_view *view = &fib->ranges.view;
	const char *bottom = line_at(&fib->ranges, view->levels[0]);
	const char *keys = line_at(&fib->ranges, view->levels[level]);
	size_t size = oh_range_key_size(fib->family);

	for (size_t i = 0; i < oh_round_up(OH_RANGES_FOR(fib->ranges.room), stride) / stride; i++) {
		size_t last = OH_MIN((i + 1) * stride, view->count) - 1;

		if (memcmp(keys + i * size, bottom + last * size, size) != 0)
			return false;
	}
	return true;
}

int oh_ranges_check(const struct oh_fib *fib, struct oh_error *error)
{
	struct oh_range_list list = {fib->config->commons->scratch};
	const struct oh_ranges *ranges = &fib->ranges;
	size_t stride = 1;

	if (ranges->stale_count || ranges->room < fib->trie.entries)
		return oh_fail(error, EFAULT, "the ranges are not settled, or lack room");
	if (!ranges->piece.segment)
		return 0;
	oh_sweep(fib, ALL_ADDRESSES, &list);
	if (list.count != ranges->view.count)
		return oh_fail(error, EFAULT, "there are %u ranges, not %u", ranges->view.count,
			       list.count);
	for (unsigned i = 0; i < list.count; i++)
		if (range_at(fib, i).last != list.ranges[i].last ||
		    range_at(fib, i).hop != list.ranges[i].hop)
			return oh_fail(error, EFAULT, "range %u is not as the routes have it", i);
	for (unsigned level = 0; level < ranges->view.height; level++) {
		if (!level_is_right(fib, level, stride))
			return oh_fail(error, EFAULT, "level %u of the ranges has a wrong key",
				       level);
		stride *= oh_range_fanout(fib->family);
	}
	return 0;
}
