/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/base/mem.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/chore.h"
#include "lib/base/clock.h"
#include "lib/base/number.h"

/* AddressSanitizer sees overruns of the heap only, so under it nothing is mapped. */
#ifndef __has_feature
#define __has_feature(feature) 0
#endif
#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
#define MAP_FROM SIZE_MAX
#else
#define MAP_FROM ((size_t)128 << 10)
#endif

#define UNMAP_STEP (4 * (size_t)OH_HUGE_PAGE)

/* The pause after a slow fault: enough for a change to arrive, be published and be answered. */
#define SLOW_FAULT OH_MILLISECOND
#define FAULT_PAUSE (3 * OH_MILLISECOND)

/* Small pages come first: a table's head is written at once, and should not cost a huge one. */
#define COLD_LEAD ((size_t)256 << 10)

static atomic_long allowance = -1;
static atomic_bool refused;

void oh_mem_fail_after(long count)
{
	allowance = count;
	refused = false;
}

bool oh_mem_has_failed(void)
{
	return refused;
}

static bool may_allocate(void)
{
	long left = atomic_load_explicit(&allowance, memory_order_relaxed);

	if (left > 0)
		allowance = left - 1;
	else if (left == 0)
		refused = true;
	return left != 0;
}

void *oh_alloc(size_t size)
{
	return oh_alloc_array(1, size);
}

void *oh_alloc_array(size_t count, size_t size)
{
	return may_allocate() ? calloc(OH_MAX(count, 1), OH_MAX(size, 1)) : NULL;
}

void *oh_realloc_array(void *old, size_t count, size_t size)
{
	return may_allocate() ? reallocarray(old, OH_MAX(count, 1), OH_MAX(size, 1)) : NULL;
}

char *oh_strdup(const char *text)
{
	return may_allocate() ? strdup(text) : NULL;
}

static size_t mapped_size(size_t size, enum oh_page_use use)
{
	bool huge = use == OH_PAGES_HOT && size >= OH_HUGE_PAGE / 4;

	return oh_round_up(size, huge ? OH_HUGE_PAGE : (size_t)getpagesize());
}

/* Maps a huge page more than needed, and trims both ends to suit huge pages' boundaries. */
static void *map_aligned(size_t size, int access, enum oh_page_use use)
{
	char *raw = mmap(NULL, size + OH_HUGE_PAGE, access, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	size_t lead = use == OH_PAGES_COLD ? COLD_LEAD : 0;
	size_t head;

	if (raw == MAP_FAILED)
		return NULL;
	head = -((uintptr_t)raw + lead) % OH_HUGE_PAGE;
	if (head)
		munmap(raw, head);
	munmap(raw + head + size, OH_HUGE_PAGE - head);
	madvise(raw + head, size, MADV_HUGEPAGE); /* a hint: small pages work too */
	return raw + head;
}

void *oh_pages_alloc(size_t size, enum oh_page_use use)
{
	void *pages;

	if (!may_allocate() || size > SIZE_MAX / 2)
		return NULL;
	if (size >= MAP_FROM)
		return map_aligned(mapped_size(size, use), PROT_READ | PROT_WRITE, use);
	size = oh_round_up(OH_MAX(size, 1), OH_CACHE_LINE);
	pages = aligned_alloc(OH_CACHE_LINE, size);
	return pages ? memset(pages, 0, size) : NULL;
}

/* It lies at the start of the pages, which go from their end. */
struct unmapping {
	struct oh_chore chore;
	size_t size;
};

static bool unmap_some(struct oh_chore *chore)
{
	struct unmapping *pages = (struct unmapping *)chore;
	size_t size = pages->size, kept = (size - 1) / UNMAP_STEP * UNMAP_STEP;

	pages->size = kept;
	munmap((char *)pages + kept, size - kept);
	return kept > 0;
}

static void unmap(void *pages, size_t size)
{
	if (size < OH_HUGE_PAGE / 4) { /* larger ones add up when many go at once */
		munmap(pages, size);
	} else {
		((struct unmapping *)pages)->size = size;
		oh_chore_add(pages, unmap_some);
	}
}

void oh_pages_free(void *pages, size_t size, enum oh_page_use use)
{
	if (!pages || size < MAP_FROM)
		free(pages);
	else
		unmap(pages, mapped_size(size, use));
}

bool oh_pages_can_shrink_to(size_t size)
{
	return size >= MAP_FROM;
}

void oh_pages_shrink(void *pages, size_t size, size_t smaller, enum oh_page_use use)
{
	size_t kept = mapped_size(smaller, use);

	if (kept < mapped_size(size, use))
		munmap((char *)pages + kept, mapped_size(size, use) - kept);
}

void *oh_pages_reserve(size_t size, size_t limit, enum oh_page_use use)
{
	void *pages = map_aligned(mapped_size(limit, use), PROT_NONE, use);

	if (!pages || oh_pages_extend(pages, size, use))
		return pages;
	munmap(pages, mapped_size(limit, use));
	return NULL;
}

bool oh_pages_extend(void *pages, size_t size, enum oh_page_use use)
{
	return may_allocate() &&
	       mprotect(pages, mapped_size(size, use), PROT_READ | PROT_WRITE) == 0;
}

void oh_pages_retract(void *pages, size_t size, size_t limit, enum oh_page_use use)
{
	size_t kept = mapped_size(size, use), rest = mapped_size(limit, use) - kept;

	madvise((char *)pages + kept, rest, MADV_DONTNEED);
	mprotect((char *)pages + kept, rest, PROT_NONE);
}

void oh_pages_unreserve(void *pages, size_t size, size_t limit, enum oh_page_use use)
{
	if (!pages)
		return;
	oh_pages_shrink(pages, limit, size, use);
	unmap(pages, mapped_size(size, use));
}

/* Linux refuses for memory that the program has locked. */
void oh_pages_discard(void *at, size_t size)
{
	if (madvise(at, size, MADV_DONTNEED) != 0)
		memset(at, 0, size);
}

/* Linux before 5.14 refuses, and the first write then does it. */
bool oh_pages_warm(void *at, size_t size)
{
	static _Thread_local uint64_t paused_until;
	uint64_t start = oh_now(), end;

	if (start < paused_until)
		return false;
	madvise(at, OH_MIN(size, OH_HUGE_PAGE), MADV_POPULATE_WRITE);
	end = oh_now();
	if (end - start > SLOW_FAULT)
		paused_until = end + FAULT_PAUSE;
	return true;
}

size_t oh_mem_resident(void)
{
	FILE *statm = fopen("/proc/self/statm", "re");
	uint64_t pages = 0;
	char field[24];

	if (!statm)
		return 0;
	if (fscanf(statm, "%*s %23s", field) == 1)
		oh_parse_uint(field, UINT64_MAX, &pages);
	fclose(statm);
	return pages * getpagesize();
}
