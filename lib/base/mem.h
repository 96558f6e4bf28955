/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Memory. Everything that an update allocates comes from here, so that tests can fail any one
 * allocation and check that nothing was lost. All of it starts zeroed, unless stated.
 */
#pragma once

#include "lib/base/util.h"

#define OH_HUGE_PAGE ((size_t)2 << 20)

/* These four return NULL on failure. Release the result with free(). */
void *oh_alloc(size_t size);
void *oh_alloc_array(size_t count, size_t size);
void *oh_realloc_array(void *old, size_t count, size_t size); /* the new part is not zeroed */
char *oh_strdup(const char *text);

enum oh_page_use {
	OH_PAGES_COLD, /* never rounded up by more than a small page */
	OH_PAGES_HOT,  /* read for each packet: from 512 KiB on, whole transparent huge pages */
};

/*
 * Cache-aligned memory for tables. Large blocks are mapped on their own, so freeing one returns it
 * to the system. Free with the size and use that were asked for.
 */
void *oh_pages_alloc(size_t size, enum oh_page_use use);
void oh_pages_free(void *pages, size_t size, enum oh_page_use use);
/* Gives back the end, in place, where the first allows it. */
bool oh_pages_can_shrink_to(size_t size);
void oh_pages_shrink(void *pages, size_t size, size_t smaller, enum oh_page_use use);

/*
 * The same, with addresses set aside up to `limit`. Extending cannot move them, and retracting
 * gives back what lies beyond `size`.
 */
void *oh_pages_reserve(size_t size, size_t limit, enum oh_page_use use);
bool oh_pages_extend(void *pages, size_t size, enum oh_page_use use);
void oh_pages_retract(void *pages, size_t size, size_t limit, enum oh_page_use use);
void oh_pages_unreserve(void *pages, size_t size, size_t limit, enum oh_page_use use);
/* Gives back the memory of some whole pages of those, which become zero. */
void oh_pages_discard(void *at, size_t size);

/*
 * Makes a huge page resident, or `size` bytes if that is less, and changes no byte. If that was
 * slow, the thread's next calls do nothing for a while but return false, so that it sees to other
 * work.
 */
bool oh_pages_warm(void *at, size_t size);

/* The resident memory of this process, in bytes. */
size_t oh_mem_resident(void);

/* For tests: lets `count` allocations succeed and fails all later ones. -1 ends that. */
void oh_mem_fail_after(long count);
/* For tests: whether an allocation has been refused since the last oh_mem_fail_after(). */
bool oh_mem_has_failed(void);
