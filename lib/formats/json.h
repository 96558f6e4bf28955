/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Checks JSON, or a series of JSON texts, and hands out its strings one by one. Lists of millions
 * are read in slices of time and in constant memory, which parsers that build a tree cannot do.
 * Private to lib/formats.
 */
#pragma once

#include "lib/formats/input.h"

#define OH_JSON_DEPTH_MAX 64
#define OH_JSON_STRING_MAX 128 /* longer ones are cut; characters beyond ASCII may become '?' */

enum oh_json_place {
	OH_JSON_KEY = 1,
	OH_JSON_MEMBER,	 /* the value under `key` */
	OH_JSON_ELEMENT, /* of an array, which itself may lie under `key` */
};

struct oh_json {
	struct oh_input *input;
	uint64_t line; /* from 0 */
	char string[OH_JSON_STRING_MAX];
	char key[OH_JSON_STRING_MAX]; /* the latest */

	bool in_object[OH_JSON_DEPTH_MAX + 1];
	unsigned depth;
	enum {
		OH_JSON_WANT_VALUE,
		OH_JSON_WANT_KEY,
		OH_JSON_WANT_COLON,
		OH_JSON_WANT_COMMA,
	} want;
};

/* Before the first skip. It decodes UTF-16. */
bool oh_json_recognize(struct oh_input *input);

/*
 * Reads one token. For a string it returns its place, for any other -EAGAIN, and at the end 0.
 * Errors name file and line.
 */
int oh_json_next(struct oh_json *json, struct oh_error *error);
void oh_json_locate(const struct oh_json *json, struct oh_error *error);
