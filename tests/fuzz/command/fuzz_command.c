/* SPDX-License-Identifier: BSD-3-Clause */
/* Any line parses into text or is refused in text, and any word survives quoting or is refused. */
#include <assert.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "app/command/command.h"
#include "app/command/help.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct command command;

/* jansson is the independent judge of UTF-8. */
static bool is_text(const char *text)
{
	json_t *string = json_string(text);
	bool valid = string != NULL;

	json_decref(string);
	for (; *text; text++)
		valid &= (uint8_t)*text >= ' ' && *text != 0x7f &&
			 !(text[0] == '\xc2' && (uint8_t)text[1] < 0xa0);
	return valid;
}

static void check_line(const char *text)
{
	char *line = strdup(text);
	struct oh_error error;
	int result = command_parse(line, &command, &error);

	assert(result >= 0 || is_text(error.message));
	assert(strlen(text) > COMMAND_LINE_MAX || (result == 0) == words_is_blank(text));
	assert(result <= 0 || !words_open_quote(text));
	for (unsigned i = 0; result > 0 && i < command.count; i++)
		assert(is_text(command.args[i].value));
	free(line);
}

static void check_quoting(const char *word)
{
	char *quoted = command_quote(word), *line;
	int length = asprintf(&line, "cd %s", quoted);

	assert(length > 0 && is_text(quoted));
	if (command_parse(line, &command, NULL) > 0)
		assert(command.count == 1 && strcmp(command.args[0].value, word) == 0);
	else
		assert(!is_text(word) || length > COMMAND_LINE_MAX);
	free(line);
	free(quoted);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *)data, size);

	check_line(text);
	check_quoting(text);
	free(text);
	return 0;
}
