/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/writer.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "app/command/words.h"

void config_words(struct config_writer *writer, const char *format, ...)
{
	size_t room, wanted;
	va_list args;

	if (writer->length && writer->length <= COMMAND_LINE_MAX)
		writer->line[writer->length++] = ' ';
	room = sizeof(writer->line) - writer->length;
	va_start(args, format);
	wanted = vsnprintf(writer->line + writer->length, room, format, args);
	va_end(args);
	writer->length += OH_MIN(wanted, room - 1);
}

void config_name(struct config_writer *writer, const char *word)
{
	char *quoted = command_quote(word);

	if (!quoted)
		writer->result = oh_fail_memory(&writer->error);
	else if (!words_is_text(word))
		writer->result = oh_fail(&writer->error, EILSEQ,
					 "%s is not text, so no command can name it", quoted);
	else
		config_words(writer, "%s", quoted);
	free(quoted);
}

void config_end(struct config_writer *writer)
{
	if (writer->length > COMMAND_LINE_MAX)
		writer->result = oh_fail(&writer->error, E2BIG, "%s is too long for a command",
					 words_show(writer->line).s);
	if (writer->result == 0)
		writer->take(writer->context, writer->line);
	writer->length = 0;
}
