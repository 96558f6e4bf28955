/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/config/unsaved.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "app/control/writer.h"
#include "app/log.h"

#define NAMED_MAX 100 /* the rest are only counted, so that a feed of routes costs nothing */

static struct {
	struct line {
		uint64_t serial;
		char text[512];
	} named[NAMED_MAX];
	unsigned count;
	uint64_t serial; /* of the next command */
	uint64_t unnamed;
	bool covered; /* the last load or save was of the file that a start reads */
} self;

/* With abbreviations spelt out, and cut short if it is long. */
static void spell(const struct command *command, struct line *line)
{
	struct config_writer writer = {0};

	config_words(&writer, "%s", command_specs[command->id].words);
	for (unsigned i = 0; i < command->count; i++) {
		const struct command_arg *arg = &command->args[i];

		if (*arg->key >= 'a' && strcmp(arg->key, arg->value) != 0)
			config_words(&writer, "%s", arg->key);
		config_name(&writer, arg->value);
	}
	snprintf(line->text, sizeof(line->text), "%.*s", (int)sizeof(line->text) - 1, writer.line);
}

/* Whether "NOUN del WORDS" takes back "NOUN add WORDS...", whose further words are no part of a
 * key. */
static bool takes_back(const char *del, const char *add)
{
	size_t noun = strcspn(del, " "), words = noun + strlen(" del "), end = strlen(del);

	return strncmp(del + noun, " del ", words - noun) == 0 && strncmp(del, add, noun) == 0 &&
	       strncmp(add + noun, " add ", words - noun) == 0 &&
	       strncmp(del + words, add + words, end - words) == 0 &&
	       (!add[end] || add[end] == ' ') && !strstr(add + end, " metric ") &&
	       !strstr(add + end, " vrf ");
}

static void forget(unsigned first, unsigned count)
{
	self.count -= count;
	memmove(&self.named[first], &self.named[first + count],
		(self.count - first) * sizeof(*self.named));
}

static bool is_no_loss(const struct command *command)
{
	/* What is learnt is never saved, and a policer that can be deleted had no effect. */
	if (command_arg(command, "learnt") || command->id == COMMAND_ID_policer_del)
		return true;
	if (command_arg(command, "learnt")) /* its sender gives it again */
		return true;
	return command->id == COMMAND_ID_config_reload ? self.covered
						       : !!command_arg(command, "check");
}

static bool is_same_file(const char *a, const char *b)
{
	struct stat ours, other;

	return stat(a, &ours) == 0 && stat(b, &other) == 0 && ours.st_dev == other.st_dev &&
	       ours.st_ino == other.st_ino;
}

void unsaved_note(const struct command *command)
{
	struct line *line = &self.named[self.count];

	if (is_no_loss(command))
		return;
	if (self.unnamed || self.count == NAMED_MAX) {
		self.serial++;
		self.unnamed++;
		return;
	}
	line->serial = self.serial++;
	spell(command, line);
	for (unsigned i = self.count; i-- > 0;) {
		if (takes_back(line->text, self.named[i].text)) {
			forget(i, 1);
			return;
		}
	}
	self.count++;
}

uint64_t unsaved_mark(void)
{
	return self.serial;
}

void unsaved_cover(uint64_t mark, const char *path, const char *config_path)
{
	unsigned covered = 0;

	self.covered = !*config_path || is_same_file(path, config_path);
	if (!self.covered)
		return;
	while (covered < self.count && self.named[covered].serial < mark)
		covered++;
	forget(0, covered);
	self.unnamed = OH_MIN(self.unnamed, self.serial - mark);
}

void unsaved_report(const char *config_path)
{
	uint64_t total = self.count + self.unnamed;
	struct stat file;

	if (stat(config_path, &file) == 0 && S_ISCHR(file.st_mode)) /* -c /dev/null */
		return;
	if (total)
		log_warning("this stop loses the effect of %" PRIu64 " command%s, not saved%s%s",
			    total, total == 1 ? "" : "s", *config_path ? " in " : "", config_path);
	for (unsigned i = 0; i < self.count; i++)
		log_warning("not saved: %s", self.named[i].text);
	if (self.count && self.unnamed)
		log_warning("not saved: %" PRIu64 " more", self.unnamed);
}
