/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/writer.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "app/command/words.h"

bool config_draft_is_current;

const char *config_word(struct config_writer *writer, const char *word)
{
	char *quoted = command_quote(word);

	assert(writer->word_count < CONFIG_WORDS_MAX);
	writer->words[writer->word_count++] = quoted;
	if (!quoted)
		writer->result = oh_fail_memory(&writer->error);
	else if (!words_is_text(word))
		writer->result = oh_fail(&writer->error, EILSEQ,
					 "%s is not text, so no command can name it", quoted);
	return quoted ? quoted : "";
}

void config_line(struct config_writer *writer, const char *format, ...)
{
	char line[COMMAND_LINE_MAX + 1];
	va_list args;
	int length;

	va_start(args, format);
	length = vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	while (writer->word_count)
		free(writer->words[--writer->word_count]);
	if (length > COMMAND_LINE_MAX)
		writer->result = oh_fail(&writer->error, E2BIG, "%s is too long for a command",
					 words_show(line).s);
	if (writer->result == 0)
		writer->take(writer->context, line);
}
