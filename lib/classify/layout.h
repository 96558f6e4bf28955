/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A classifier as it lies in the image. It has a part for each family, and each match of a rule is
 * an entry of a part. An entry is found in one of two ways:
 *
 * - Through a group: a hash table of entries that all test the bits of the group's mask. A packet
 *   reads one line of each group, whose patterns rule out most of the bucket's entries unread.
 * - Through a sheet, which tests eight rules on a register of packets with a table look-up for each
 *   four bits of the key. Its cost grows with the rules, but starts far lower. Sheets hold short
 *   lists, and what is too odd to be worth a group.
 *
 * Groups and sheets are in no order: a packet gets the least of the verdicts that they give.
 */
#pragma once

#include "lib/base/addr.h"
#include "lib/classify/lookup.h"

/* A block of the pool: its segment, and its line there. Never 0. */
typedef uint32_t oh_ref;
#define OH_REF_LINE_BITS 16

OH_INLINE const void *oh_ref_at(const struct oh_image *image, oh_ref ref)
{
	return (const char *)oh_image_segment(image, ref >> OH_REF_LINE_BITS) +
	       (size_t)(uint16_t)ref * OH_CACHE_LINE;
}

/* The key */

enum oh_key_word {
	OH_WORD_SOURCE, /* of IPv6, the first 32 bits */
	OH_WORD_DESTINATION,
	OH_WORD_HEAD,
	OH_WORD_KIND, /* length << 16 | protocol << 4 | enum oh_kind */
	OH_WORD_IPV6, /* six more words of the addresses, the two sides by turns */
	/* TTL << 24 | enum oh_piece << 16 | the low 15 bits of the details */
	OH_WORD_DETAILS = OH_WORD_IPV6 + 6,
	OH_WORD_MARKS,
	OH_KEY_WORDS,
};

enum oh_kind {
	OH_KIND_FRAGMENT = 1,
	OH_KIND_LATER = 2,
	OH_KIND_HEAD = 4,
	OH_KIND_PORTS = 8,
};

enum oh_piece {
	OH_PIECE_DONT_FRAGMENT = 1,
	OH_PIECE_MORE = 2,
	OH_PIECE_FRAGMENT = 4,
	OH_PIECE_LATER = 8,
};

/* Tests are of columns: the halves of the words. */
#define OH_LOW(word) (2 * (word))
#define OH_HIGH(word) (2 * (word) + 1)
#define OH_KEY_COLUMNS (2 * OH_KEY_WORDS)

static inline unsigned oh_address_word(unsigned side, unsigned nth)
{
	return nth ? OH_WORD_IPV6 + 2 * (nth - 1) + side : side;
}

/* Entries */

/* It holds if (column & mask) - first <= span. A clause is a run of terms, of which one must. */
struct oh_term {
	uint8_t column;
	bool ends_clause;
	uint16_t mask, first, span;
};

#define OH_BOX_COLUMNS 8
#define OH_BOXES_MAX 3

/* A range for each column of four words. */
struct oh_box {
	uint16_t first[OH_BOX_COLUMNS], span[OH_BOX_COLUMNS];
};

/* priority << 32 | value */
typedef uint64_t oh_verdict;
#define OH_NO_VERDICT UINT64_MAX

/* A packet matches if it lies in the boxes, and meets the clauses that follow them. */
struct oh_entry {
	oh_verdict verdict;
	uint16_t term_count;

	/* For the writer. */
	uint8_t family;	    /* OH_FAMILIES if no packet can match: the entry is then in no part */
	uint32_t sheet;	    /* its place in the part's list, plus 1; or 0 */
	oh_ref sibling;	    /* the rule's next entry */
	oh_ref children[3]; /* of a rule's first entry, in the index */

	struct oh_box boxes[];
};

_Static_assert(sizeof(struct oh_entry) + sizeof(struct oh_box) == OH_CACHE_LINE,
	       "a plain IPv4 rule is one line");

OH_INLINE unsigned oh_box_count(enum oh_family family)
{
	return family == OH_IPV4 ? 1 : OH_BOXES_MAX;
}

OH_INLINE const struct oh_term *oh_entry_terms(const struct oh_entry *entry, enum oh_family family)
{
	return (const void *)(entry->boxes + oh_box_count(family));
}

/* Groups */

#define OH_BUCKET_SLOTS 8
#define OH_BUCKET_LINK 7 /* this slot leads to a further bucket, and passes all that it would */

/*
 * Each byte of a pattern is a prefix, then a 0, and then ones: p ^ (p + 1) has the bits that it
 * ignores. A packet passes a slot if each byte of its sketch begins so. None passes a pattern of 0.
 */
struct oh_group_bucket {
	uint32_t patterns[OH_BUCKET_SLOTS];
	oh_ref refs[OH_BUCKET_SLOTS]; /* entries fill the first slots */
} OH_ALIGNED;

_Static_assert(sizeof(struct oh_group_bucket) == OH_CACHE_LINE, "a bucket is one line");

#define OH_GROUP_WORDS OH_WORD_DETAILS

struct oh_group {
	uint32_t masks[OH_GROUP_WORDS];
	oh_ref table;
	uint8_t salt;  /* so that keys which share a bucket here part in another group */
	uint8_t shift; /* of a hash, to give a bucket */
	/* By side: where the address goes on after the mask. */
	struct {
		uint8_t word, shift;
	} beyond[2];

	/* For the writer. */
	bool leaving;	  /* its entries are moving out */
	uint32_t emptied; /* buckets, if so */
	uint32_t count;
	uint32_t unused;
};

_Static_assert(sizeof(struct oh_group) == OH_CACHE_LINE, "a group is one line");

/* These take numbers, or vectors of them. A key's hash is OH_GROUP_HASH of the sum of its stirs. */
#define OH_GROUP_STIR(masked, word)                                                  \
	__extension__({                                                              \
		__auto_type product = (masked) * (0x9e3779b1U + (word)*0x3c6ef372U); \
		product ^ product >> 16;                                             \
	})
#define OH_GROUP_HASH(sum, salt) ((sum) * (0x85ebca6bU + (salt)*0x4f1bbcdcU))

/*
 * A sketch has what tells the entries of a bucket apart, in the top 7 bits of each byte. What fewer
 * rules test comes later in its byte.
 *
 *   byte 3: the source's next bits after the mask
 *   byte 2: the destination's
 *   byte 1: 2 bits of the hash, against other keys; the destination port, folded to 5
 *   byte 0: a 1; 3 bits of the hash; 1 of the protocol; the source port, folded to 2
 *
 * `fold` is ^ for a key. With | and the bits that an entry ignores, these give those of its sketch.
 */
#define OH_SKETCH_ADDRESSES(source, destination) \
	(((source)&0xfe000000) | ((destination) >> 8 & 0xfe0000))
#define OH_SKETCH_TRANSPORT(head, kind, fold)                                        \
	__extension__({                                                              \
		__auto_type folded = (head)fold(head) >> 5;                          \
		(folded << 9 & 0x3e00) | ((kind) >> 1 & 0x8) | (folded >> 15 & 0x6); \
	})
#define OH_SKETCH_HASH(hash) (((hash)&0xc070) | 0x80)

/* Sheets */

#define OH_BLOCK_RULES 8
#define OH_SHEET_BLOCKS 31 /* so that a byte can name a rule, or none */
#define OH_SHEET_RULES (OH_SHEET_BLOCKS * OH_BLOCK_RULES)

/* For each value of each nibble of a column, the rules of a block that it fails. */
struct oh_sheet_line {
	uint8_t fails[4][16];
};

struct oh_sheet_slot {
	oh_ref entry;
	oh_ref terms; /* the clauses that nibbles cannot state exactly, such as most ranges */
	uint32_t term_count;
};

/* Its rules are in the order of their verdicts. */
struct oh_sheet {
	uint32_t count;
	uint32_t blocks;		/* that it has room for */
	uint32_t columns;		/* that have a line for each of those */
	uint32_t users[OH_KEY_COLUMNS]; /* the blocks whose line is not all zeros */
	uint8_t inexact_count;
	uint8_t inexact[OH_SHEET_RULES]; /* the slots that have terms */
	struct oh_sheet_line lines[] OH_ALIGNED;
	/* Then a verdict for each slot and OH_NO_VERDICT, and then the slots. */
};

OH_INLINE const struct oh_sheet_line *oh_sheet_lines(const struct oh_sheet *sheet, unsigned column)
{
	return sheet->lines +
	       (size_t)sheet->blocks * __builtin_popcount(sheet->columns & ((1U << column) - 1));
}

OH_INLINE const oh_verdict *oh_sheet_verdicts(const struct oh_sheet *sheet)
{
	return (const void *)oh_sheet_lines(sheet, OH_KEY_COLUMNS);
}

OH_INLINE const struct oh_sheet_slot *oh_sheet_slots(const struct oh_sheet *sheet)
{
	return (const void *)(oh_sheet_verdicts(sheet) + sheet->blocks * OH_BLOCK_RULES + 1);
}

/* The whole */

struct oh_part {
	oh_ref groups; /* an array of them */
	oh_ref sheets; /* an array of references */
	uint32_t group_count, sheet_count;
	uint32_t words; /* those that some entry tests */
};

/* A classifier's id refers to this. */
struct oh_classifier_root {
	struct oh_part parts[OH_FAMILIES];
	struct oh_classifier_needs needs;
};
