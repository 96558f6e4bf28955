/* SPDX-License-Identifier: BSD-3-Clause */
/* A line means what it meant in the release that first took it. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "app/command/command.h"
#include "app/command/grammar.h"
#include "tests/unit/unit.h"

#define APPEND(text, ...) snprintf((text) + strlen(text), sizeof(text) - strlen(text), __VA_ARGS__)

static const struct command_spec *table = command_specs;

/* A line of tests/release/VERSION/grammar.txt: "NAME:BEFORE WORD{FORMS}AFTER". */
struct sample {
	char text[1024];
	const char *name, *before, *word, *forms, *after;
};

struct meaning {
	char s[1024];
};

/* "name: key=value ...", with `hidden` as the value *; or the error. */
static struct meaning parse(const char *line, const char *hidden)
{
	static struct command command;
	struct meaning meaning = {""};
	char copy[1024] = "";
	struct oh_error error;

	APPEND(copy, "%s", line);
	if (command_parse(copy, &command, &error) < 0) {
		APPEND(meaning.s, "%s", error.message);
		return meaning;
	}
	APPEND(meaning.s, "%s:", table[command.id].words);
	for (const struct command_arg *arg = command.args; arg < command.args + command.count;
	     arg++)
		APPEND(meaning.s, " %s=%s", arg->key,
		       hidden && arg->value == copy + (hidden - line) ? "*" : arg->value);
	return meaning;
}

static struct meaning parse_with(const struct sample *sample, const char *word)
{
	char line[1024] = "";

	APPEND(line, "%s %s%s", sample->before, word, sample->after);
	return parse(line, line + strlen(sample->before) + 1);
}

static void assert_means_the_same(const struct sample *sample, const char *word)
{
	struct meaning wanted = parse_with(sample, sample->word), got = parse_with(sample, word);

	if (strcmp(got.s, wanted.s) != 0)
		fail_msg("`%s %s%s` gives `%s`, not `%s`", sample->before, word, sample->after,
			 got.s, wanted.s);
}

/* Takes the next word off a list or a syntax. */
static bool next_word(const char **text, char word[64])
{
	int length = 0;

	*text += strspn(*text, " []()|.");
	if (sscanf(*text, "%63[^][ ()|.]%n", word, &length) != 1)
		return false;
	*text += length;
	return true;
}

static bool has_word(const char *list, const char *wanted)
{
	char word[64];

	while (next_word(&list, word))
		if (strcmp(word, wanted) == 0)
			return true;
	return false;
}

/* Each of today's keywords that was free to be a name here still is, and so is its first letter. */
static void check_names(const struct sample *sample, const char *syntax)
{
	char word[64];

	while (next_word(&syntax, word)) {
		if (!has_word(sample->forms, word))
			assert_means_the_same(sample, word);
		assert_means_the_same(sample, (char[]){*word, '\0'});
	}
}

static void check_sample(const struct sample *sample)
{
	struct meaning meaning = parse_with(sample, sample->word);
	const char *forms = sample->forms;
	char word[64];

	assert_string_equal(strtok(meaning.s, ":"), sample->name);
	if (!isupper(*sample->word)) {
		while (next_word(&forms, word))
			assert_means_the_same(sample, word);
		return;
	}
	assert_non_null(strstr(parse_with(sample, sample->word).s, "=*"));
	for (enum command_id id = 0; id < COMMAND_COUNT; id++) {
		check_names(sample, command_specs[id].words);
		check_names(sample, command_specs[id].syntax);
	}
}

TEST(every_released_short_form_and_name_means_the_same)
{
	FILE *file = fopen(getenv("RELEASED_GRAMMAR") ?: "tests/release/0.1.0/grammar.txt", "r");
	struct sample sample;
	unsigned count = 0;

	assert_non_null(file);
	for (; fgets(sample.text, sizeof(sample.text), file); count++) {
		char *rest = sample.text, *blank;

		sample.name = strsep(&rest, ":");
		sample.before = strsep(&rest, "{");
		sample.forms = strsep(&rest, "}");
		sample.after = strsep(&rest, "\n");
		blank = strrchr(sample.before, ' ');
		*blank = '\0';
		sample.word = blank + 1;
		check_sample(&sample);
	}
	fclose(file);
	assert_true(count > 300);
}

#define assert_parse(line, expected) assert_string_equal(parse(line, NULL).s, expected)

TEST(older_words_win_in_a_grammar_that_has_grown)
{
	static const struct command_spec grown[] = {
		{"vrf add", "NAME"},
		{"vlan show", "[vrf NAME] [NAME] [brief]"},
		{"route add", "PREFIX [vrf NAME] [via GATEWAY] [metric N] [mtu N] [mss N]"},
		{"route flush", "[PREFIX] [ipv4] [vrf NAME]"},
		{"set show", ""},
		{"set lpm engine", "ENGINE"},
	};

	grammar_start();
	table = grown;
	grammar_build(grown, OH_COUNT(grown));
	assert_parse("v", "vlan show:");
	assert_parse("vr a red", "vrf add: NAME=red");
	assert_parse("r a P v G m 1", "route add: PREFIX=P via=G metric=1");
	assert_parse("r a P vr red v G mt 9", "route add: PREFIX=P vrf=red via=G mtu=9");
	assert_parse("r a P m 1 m 2", "\"m\" is ambiguous: it could be mtu or mss");
	/* An alias is as old as its keyword is in that place. */
	assert_parse("set l e E", "set lpm engine: ENGINE=E");
	assert_parse("set ls", "set show:");
	/* A new keyword where a name could stand, and a new value where a short form could. */
	assert_parse("vlan show vrf", "vlan show: NAME=vrf");
	assert_parse("vlan show brief", "vlan show: NAME=brief");
	assert_parse("vlan show vrf red", "vlan show: vrf=red");
	assert_parse("route flush ip", "route flush: ipv4=ipv4");
	assert_parse("route flush ip vrf red", "route flush: ipv4=ipv4 vrf=red");
	assert_parse("route flush P", "route flush: PREFIX=P");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_released_short_form_and_name_means_the_same),
		cmocka_unit_test(older_words_win_in_a_grammar_that_has_grown),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
