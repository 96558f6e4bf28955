/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Checks JSON, or a series of JSON texts, and hands out its tokens one by one. Lists of millions
 * are read in slices of time and in constant memory, which parsers that build a tree cannot do.
 * Private to lib/formats.
 */
#pragma once

#include "lib/formats/input.h"

#define OH_JSON_DEPTH_MAX 64
#define OH_JSON_STRING_MAX 128 /* longer ones are cut; characters beyond ASCII may become '?' */

enum oh_json_token {
	OH_JSON_KEY = 1,
	OH_JSON_STRING,
	OH_JSON_SCALAR, /* a number, true, false or null */
	OH_JSON_OPEN,	/* of an object or array; `depth` is now that inside it */
	OH_JSON_CLOSE,	/* `depth` is now that outside it */
};

struct oh_json {
	struct oh_input *input;
	uint64_t line;			 /* from 0 */
	char string[OH_JSON_STRING_MAX]; /* a key, string or scalar */
	/* At each depth, the latest key. An array has the key that it lies under. */
	char keys[OH_JSON_DEPTH_MAX + 1][OH_JSON_STRING_MAX];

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

/* Returns a token, -EAGAIN for what lies between them, or 0 at the end. Errors name the place. */
int oh_json_next(struct oh_json *json, struct oh_error *error);
void oh_json_locate(const struct oh_json *json, struct oh_error *error);

/* The key that the present value lies under; with `up`, that of what holds it. */
static inline const char *oh_json_key(const struct oh_json *json, unsigned up)
{
	return json->keys[json->depth - OH_MIN(up, json->depth)];
}
