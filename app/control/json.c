/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "app/command/words.h"

#define REPLACEMENT_CHARACTER "\xef\xbf\xbd"

json_t *json_text(const char *text)
{
	json_t *string = json_string(text);
	char *mended, *to;

	if (string)
		return string;
	mended = to = malloc(strlen(text) * strlen(REPLACEMENT_CHARACTER) + 1);
	if (!mended)
		return NULL;
	while (*text) {
		unsigned length = (unsigned char)*text < 0x80 ? 1 : words_char_length(text);

		to = length ? mempcpy(to, text, length) : stpcpy(to, REPLACEMENT_CHARACTER);
		text += OH_MAX(length, 1);
	}
	string = json_stringn(mended, to - mended);
	free(mended);
	return string;
}

json_t *json_rounded(double value)
{
	return json_real(round(value * 1e3) / 1e3);
}

void json_set_text(json_t *object, const char *key, const char *text)
{
	json_object_set_new(object, key, json_text(text));
}

void json_set_count(json_t *object, const char *key, uint64_t count)
{
	json_object_set_new(object, key, json_integer(count));
}
