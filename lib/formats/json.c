/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/json.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define BLANKS " \t\r\n"
#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define LOOK_AHEAD 1024 /* enough for a number or a comment */
#define TOKEN_MAX ((size_t)1 << 20)

/* People put comments in JSON, and fences around it. */
static size_t measure_comment(const char *text)
{
	bool is_comment = *text == '#' || *text == '`' || (text[0] == '/' && text[1] == '/');

	return is_comment ? strcspn(text, "\r\n") : 0;
}

bool oh_json_recognize(struct oh_input *input)
{
	char *text;

	/* A failure here is met again, and reported, by the line reader. */
	if (oh_input_decode_text(input, NULL) < 0 || oh_input_peek(input, 1, &text, NULL) <= 0)
		return false;
	text += strncmp(text, BYTE_ORDER_MARK, 3) == 0 ? 3 : 0;
	while (measure_comment(text += strspn(text, BLANKS)))
		text += measure_comment(text);
	if (*text != '[')
		return *text == '{';
	/* Not "[2001:db8::1]:80", nor "[A title]". */
	return strchr("\"{[]", text[1 + strspn(text + 1, BLANKS)]) != NULL;
}

/* Finds the length of the string that opens the input, with its quotes. */
static ssize_t measure_string(struct oh_json *json, char **text, struct oh_error *error)
{
	for (size_t length = 1; length < TOKEN_MAX;) {
		ssize_t have = oh_input_peek(json->input, length + 2, text, error);

		if (have < 0)
			return have;
		if (length >= (size_t)have)
			return oh_fail(error, EIO, "the JSON is cut off inside a string");
		if ((*text)[length] == '"')
			return length + 1;
		if ((uint8_t)(*text)[length] < ' ')
			return oh_fail(error, EINVAL, "a JSON string is not closed");
		length += (*text)[length] == '\\' ? 2 : strcspn(*text + length, "\"\\\r\n");
	}
	return oh_fail(error, EMSGSIZE, "a JSON string is longer than 1 MiB");
}

static void unescape(const char *at, const char *end, char *out)
{
	const char *limit = out + OH_JSON_STRING_MAX - 1;

	while (at < end && out < limit) {
		if (*at != '\\') {
			*out++ = *at++;
		} else if (at[1] == 'u' && end - at >= 6) {
			char digits[] = {at[2], at[3], at[4], at[5], '\0'};
			unsigned long c = strtoul(digits, NULL, 16);

			*out++ = c >= ' ' && c < 0x80 ? (char)c : '?';
			at += 6;
		} else {
			*out++ = strchr("bfnrt", at[1]) ? ' ' : at[1];
			at += 2;
		}
	}
	*out = '\0';
}

static void end_value(struct oh_json *json)
{
	json->want = json->depth ? OH_JSON_WANT_COMMA : OH_JSON_WANT_VALUE;
}

static int read_string(struct oh_json *json, struct oh_error *error)
{
	char *text;
	ssize_t length = measure_string(json, &text, error);

	if (length < 0)
		return length;
	unescape(text + 1, text + length - 1, json->string);
	oh_input_skip(json->input, length);
	if (json->want == OH_JSON_WANT_KEY) {
		memcpy(json->keys[json->depth], json->string, sizeof(json->string));
		json->want = OH_JSON_WANT_COLON;
		return OH_JSON_KEY;
	}
	end_value(json);
	return OH_JSON_STRING;
}

/* The length of the number (NaN too, as Python writes it), true, false or null; or 0. */
static size_t measure_scalar(const char *text)
{
	char *end;

	if (strncmp(text, "true", 4) == 0 || strncmp(text, "null", 4) == 0)
		return 4;
	if (strncmp(text, "false", 5) == 0)
		return 5;
	(void)strtod(text, &end);
	return end - text;
}

/* Takes any token but a string, and returns its length; or 0 if it has no place here. */
static size_t take_token(struct oh_json *json, const char *text, int *token)
{
	bool in_object = json->in_object[json->depth];

	if (*text == (in_object ? '}' : ']') && json->depth &&
	    /* A comma before the bracket is forgiven. */
	    (json->want == OH_JSON_WANT_COMMA ||
	     json->want == (in_object ? OH_JSON_WANT_KEY : OH_JSON_WANT_VALUE))) {
		json->depth--;
		*token = OH_JSON_CLOSE;
		end_value(json);
	} else if (*text == ',' && json->want == OH_JSON_WANT_COMMA) {
		json->want = in_object ? OH_JSON_WANT_KEY : OH_JSON_WANT_VALUE;
	} else if (*text == ':' && json->want == OH_JSON_WANT_COLON) {
		json->want = OH_JSON_WANT_VALUE;
	} else if (json->want != OH_JSON_WANT_VALUE) {
		return 0;
	} else if ((*text == '{' || *text == '[') && json->depth < OH_JSON_DEPTH_MAX) {
		json->in_object[++json->depth] = *text == '{';
		json->want = *text == '{' ? OH_JSON_WANT_KEY : OH_JSON_WANT_VALUE;
		memcpy(json->keys[json->depth], oh_json_key(json, 1), sizeof(*json->keys));
		*token = OH_JSON_OPEN;
	} else {
		size_t length = json->depth ? measure_scalar(text) : 0;

		end_value(json);
		*(char *)mempcpy(json->string, text, OH_MIN(length, sizeof(json->string) - 1)) =
			'\0';
		*token = OH_JSON_SCALAR;
		return length;
	}
	return 1;
}

static int read_token(struct oh_json *json, struct oh_error *error)
{
	char *text;
	ssize_t have = oh_input_peek(json->input, LOOK_AHEAD, &text, error);
	int token = -EAGAIN;
	size_t length;

	if (have == 0 && json->depth)
		return oh_fail(error, EIO, "the JSON is cut off, as by a broken download");
	if (have <= 0)
		return have;
	if (*text == '"' && (json->want == OH_JSON_WANT_VALUE || json->want == OH_JSON_WANT_KEY))
		return read_string(json, error);
	if (*text == '\r' || *text == '\n') {
		json->line++;
		length = 1 + (text[0] == '\r' && text[1] == '\n');
	} else if (*text == ' ' || *text == '\t') {
		length = strspn(text, " \t");
	} else if (measure_comment(text)) {
		length = measure_comment(text);
	} else {
		length =
			strncmp(text, BYTE_ORDER_MARK, 3) == 0 ? 3 : take_token(json, text, &token);
	}
	if (length == 0)
		return oh_fail(error, EINVAL, "the JSON is malformed%s at '%.*s'",
			       json->depth == OH_JSON_DEPTH_MAX ? " or nested too deeply" : "",
			       (int)OH_MIN(strcspn(text, "\r\n"), 30), text);
	oh_input_skip(json->input, length);
	return token;
}

int oh_json_next(struct oh_json *json, struct oh_error *error)
{
	int rc = read_token(json, error);

	if (rc < 0 && rc != -EAGAIN)
		oh_json_locate(json, error);
	return rc;
}

void oh_json_locate(const struct oh_json *json, struct oh_error *error)
{
	oh_error_prefix(error, "%s:%" PRIu64, oh_input_name(json->input), json->line + 1);
}
