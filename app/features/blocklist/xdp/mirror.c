/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/blocklist/xdp/mirror.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include <bpf/bpf.h>

#include "lib/base/mem.h"

#define FILL_BYTES ((size_t)1 << 20)

struct piece {
	const void *bytes;
	size_t size;
};

struct xdp_mirror {
	struct xdp_shared *shared;
	struct xdp_header header;
	int list, trie; /* descriptors; a trie is made when it is first needed */

	/* While it is being filled. */
	struct piece pieces[1 + 2 * OH_FAMILIES];
	unsigned piece_count, next_piece;
	uint8_t *mapping;
	size_t size, filled;
};

/* Returns the line at which it will start. */
static uint32_t append(struct xdp_mirror *mirror, const void *bytes, size_t size)
{
	uint32_t line = mirror->size / OH_CACHE_LINE;

	mirror->pieces[mirror->piece_count++] = (struct piece){bytes, size};
	mirror->size += size;
	return line;
}

static void lay_out(struct xdp_mirror *mirror, const struct xdp_source *source)
{
	mirror->header.destination = source->destination;
	append(mirror, &mirror->header, sizeof(mirror->header));
	for (unsigned family = 0; family < OH_FAMILIES; family++) {
		const struct oh_filter *filter = source->filters[family];
		const struct addrset *set = source->sets[family];
		struct xdp_hosts *hosts = &mirror->header.hosts[family];

		if (!filter || filter->keys == 0)
			continue;
		hosts->filter_line = append(mirror, filter, filter->size);
		if (!set)
			continue;
		hosts->set = set->shape;
		hosts->set_line = append(mirror, set->cells, addrset_bytes(set));
	}
}

static int create_list(struct xdp_mirror *mirror)
{
	void *mapping;

	mirror->list = xdp_create_list_map(mirror->size / OH_CACHE_LINE);
	if (mirror->list < 0)
		return mirror->list;
	mapping = mmap(NULL, mirror->size, PROT_READ | PROT_WRITE, MAP_SHARED, mirror->list, 0);
	if (mapping == MAP_FAILED)
		return -errno;
	mirror->mapping = mapping;
	return 0;
}

int xdp_mirror_create(struct xdp_shared *shared, const struct xdp_source *source,
		      struct xdp_mirror **mirror, struct oh_error *error)
{
	struct xdp_mirror *made = oh_alloc(sizeof(*made));
	int rc;

	if (!made)
		return oh_fail_memory(error);
	made->shared = shared;
	made->trie = -1;
	lay_out(made, source);
	rc = create_list(made);
	if (rc < 0) {
		xdp_mirror_destroy(made);
		return xdp_fail(error, rc, "copy the list into a BPF map");
	}
	*mirror = made;
	return 0;
}

static void unmap(struct xdp_mirror *mirror)
{
	if (mirror->mapping)
		munmap(mirror->mapping, mirror->size);
	mirror->mapping = NULL;
}

void xdp_mirror_destroy(struct xdp_mirror *mirror)
{
	if (!mirror)
		return;
	unmap(mirror);
	if (mirror->list >= 0)
		close(mirror->list);
	if (mirror->trie >= 0) {
		bpf_map_delete_elem(mirror->shared->tries, &mirror->header.trie);
		mirror->shared->trie_taken[mirror->header.trie] = false;
		close(mirror->trie);
	}
	free(mirror);
}

int xdp_mirror_fill(struct xdp_mirror *mirror)
{
	struct piece *piece;
	size_t size;

	if (mirror->next_piece == mirror->piece_count) {
		unmap(mirror);
		return 0;
	}
	piece = &mirror->pieces[mirror->next_piece];
	size = OH_MIN(piece->size, FILL_BYTES);
	memcpy(mirror->mapping + mirror->filled, piece->bytes, size);
	mirror->filled += size;
	*piece = (struct piece){(const uint8_t *)piece->bytes + size, piece->size - size};
	mirror->next_piece += piece->size == 0;
	return 1;
}

static int create_trie(struct xdp_mirror *mirror)
{
	struct xdp_shared *shared = mirror->shared;
	uint32_t index = 0;
	int trie, rc;

	while (index < XDP_TRIES && shared->trie_taken[index])
		index++;
	trie = index < XDP_TRIES ? xdp_create_trie_map() : -ENOSPC;
	if (trie < 0)
		return trie;
	rc = bpf_map_update_elem(shared->tries, &index, &trie, BPF_ANY);
	if (rc < 0) {
		close(trie);
		return rc;
	}
	shared->trie_taken[index] = true;
	mirror->trie = trie;
	mirror->header.trie = index;
	return 0;
}

static int write_header(const struct xdp_mirror *mirror)
{
	return bpf_map_update_elem(mirror->list, &(uint32_t){0}, &mirror->header, BPF_ANY);
}

/* The trie's index goes in before the flag, since the kernel does not copy a header atomically. */
static int prepare_trie(struct xdp_mirror *mirror, enum oh_family family, enum xdp_mark mark)
{
	int rc = mirror->trie < 0 ? create_trie(mirror) : 0;

	if (rc == 0)
		rc = write_header(mirror);
	if (rc < 0)
		return rc;
	mirror->header.marked[family][mark] = true;
	rc = write_header(mirror);
	mirror->header.marked[family][mark] = rc == 0;
	return rc;
}

static struct xdp_trie_key trie_key(enum xdp_mark mark, const struct oh_prefix *prefix)
{
	struct xdp_trie_key key = {XDP_TRIE_TAG_BITS + prefix->length, prefix->addr.family, mark};

	memcpy(key.address, prefix->addr.bytes, sizeof(key.address));
	return key;
}

int xdp_mirror_mark(struct xdp_mirror *mirror, enum xdp_mark mark, const struct oh_prefix *prefix,
		    struct oh_error *error)
{
	struct xdp_trie_key key = trie_key(mark, prefix);
	int rc = 0;

	if (!mirror->header.marked[key.family][mark])
		rc = prepare_trie(mirror, key.family, mark);
	if (rc == 0)
		rc = bpf_map_update_elem(mirror->trie, &key, &(uint8_t){1}, BPF_ANY);
	return rc < 0 ? xdp_fail(error, rc, "add to a BPF trie") : 0;
}

void xdp_mirror_unmark(struct xdp_mirror *mirror, enum xdp_mark mark,
		       const struct oh_prefix *prefix)
{
	struct xdp_trie_key key = trie_key(mark, prefix);

	if (mirror->trie >= 0)
		bpf_map_delete_elem(mirror->trie, &key);
}

int xdp_mirror_install(struct xdp_shared *shared, uint32_t slot, const struct xdp_mirror *mirror,
		       struct oh_error *error)
{
	int rc = mirror ? bpf_map_update_elem(shared->lists, &slot, &mirror->list, BPF_ANY)
			: bpf_map_delete_elem(shared->lists, &slot);

	return rc < 0 && rc != -ENOENT ? xdp_fail(error, rc, "swap a BPF map") : 0;
}
