/* SPDX-License-Identifier: BSD-3-Clause */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "app/command/command.h"
#include "app/command/help.h"
#include "app/command/syntax.h"
#include "lib/base/random.h"
#include "tests/unit/unit.h"

static struct command command;

#define APPEND(text, ...) snprintf((text) + strlen(text), sizeof(text) - strlen(text), __VA_ARGS__)

/* "name: key=value ...", "" for no command, or the error. */
static const char *parse(const char *line)
{
	static char text[4096];
	char *copy = strdup(line); /* of the exact size, for the sanitizer */
	struct oh_error error;
	int result = command_parse(copy, &command, &error);

	*text = '\0';
	if (result < 0)
		APPEND(text, "%s", error.message);
	if (result > 0) {
		APPEND(text, "%s:", command_specs[command.id].words);
		for (unsigned i = 0; i < command.count; i++)
			APPEND(text, " %s=%s", command.args[i].key, command.args[i].value);
	}
	free(copy);
	return text;
}

#define assert_parse(line, expected) assert_string_equal(parse(line), expected)

TEST(arguments_come_in_the_order_typed)
{
	assert_parse("port add p0 net_null0 prom mtu 9000",
		     "port add: NAME=p0 DEVARGS=net_null0 promisc=promisc mtu=9000");
	assert_parse("neighbor add A dev p0 lladdr M", "neighbor add: ADDRESS=A dev=p0 lladdr=M");
	assert_parse("route add blackhole P metric 1",
		     "route add: blackhole=blackhole PREFIX=P metric=1");
	assert_parse("route add P nexthop via A weight 2 dev x nexthop via B dev y metric 3",
		     "route add: PREFIX=P nexthop=nexthop via=A weight=2 dev=x nexthop=nexthop "
		     "via=B dev=y metric=3");
}

TEST(short_forms)
{
	assert_parse("r a P v G", "route add: PREFIX=P via=G");
	assert_parse("ro rep P via G", "route replace: PREFIX=P via=G");
	assert_parse("neighbour delete A", "neighbor del: ADDRESS=A");
	assert_parse("blocklist d L", "blocklist del: NAME=L");
	assert_parse("a ls", "address show:");
	assert_parse("route", "route show:");
	assert_parse("r s", "route show:");
	assert_parse("r su", "route summary:");
}

TEST(a_value_is_never_taken_for_a_short_form)
{
	assert_parse("route show ipv4", "route show: ipv4=ipv4");
	assert_parse("route show ip", "route show: PREFIX=ip");
	assert_parse("route show 'ipv4'", "route show: PREFIX=ipv4");
	assert_parse("address add P dev dev", "address add: PREFIX=P dev=dev");
}

TEST(errors_say_what_was_expected)
{
	assert_parse("rotue show", "unknown command \"rotue\"; did you mean \"route\"?");
	assert_parse("ROUTE show", "unknown command \"ROUTE\"; did you mean \"route\"?");
	assert_parse("route add P vai G", "unknown word \"vai\"; did you mean \"via\"?");
	assert_parse("route add blackhol P",
		     "unknown word \"blackhol\"; did you mean \"blackhole\"?");
	assert_parse("route add P via dev D", "expected GATEWAY after \"via\", before \"dev\"");
	assert_parse("address add dev D", "expected PREFIX after \"add\", before \"dev\"");
	assert_parse("route add P via", "expected GATEWAY after \"via\"");
	assert_parse("route add blackhole", "expected PREFIX after \"blackhole\"");
	assert_parse("vlan add v link p", "expected id after \"p\"");
	assert_parse("route add P via A via B", "\"via\" is given twice");
	assert_parse("port add p d m 1", "\"m\" is ambiguous: it could be member, mac or mtu");
	assert_parse("port del a b", "unexpected \"b\" after \"a\"; expected nothing more");
	assert_parse("route add P G", "unexpected \"G\" after \"P\"; expected via, dev, recursive, "
				      "metric, mtu, vrf or nexthop");
}

TEST(blanks_quotes_and_comments)
{
	assert_parse("", "");
	assert_parse(" \t# caf\xe9 \x01 '", "");
	assert_parse("\xef\xbb\xbf\tcd\xc2\xa0 x\r\n", "cd: DIRECTORY=x");
	assert_parse("cd x#y", "cd: DIRECTORY=x");
	assert_parse("cd a=\"b #'\\\"\\\\\"'\\\"'é", "cd: DIRECTORY=a=b #'\"\\\\\"é");
	assert_parse("cd ''", "cd: DIRECTORY=");
	assert_parse("cd it's", "the quote ' is not closed");
}

TEST(only_text_is_accepted)
{
	static const char *const invalid[] = {"\x80",	      "\xc0\xaf",	  "\xe0\x80\xaf",
					      "\xed\xa0\x80", "\xf4\x90\x80\x80", "\xe2\x82"};
	char line[32];

	assert_parse("cd a\x1b[0m", "control character (byte 0x1b) at column 5");
	assert_parse("cd a\rb", "control character (byte 0x0d) at column 5");
	assert_parse("cd \xc2\x9b", "control character (byte 0xc2) at column 4");
	for (size_t i = 0; i < OH_COUNT(invalid); i++) {
		snprintf(line, sizeof(line), "cd %s", invalid[i]);
		assert_non_null(strstr(parse(line), "invalid UTF-8"));
	}
}

TEST(limits)
{
	static char line[COMMAND_LINE_MAX + 2];

	while (strlen(line) < COMMAND_LINE_MAX)
		APPEND(line, "é");
	for (const char *c = parse(line); *c; c += words_char_length(c))
		assert_int_not_equal(words_char_length(c), 0);
	APPEND(line, "x");
	assert_parse(line, "a line may have at most 16384 bytes");
	*line = '\0';
	for (int i = 0; i <= COMMAND_WORDS_MAX; i++)
		APPEND(line, "x ");
	assert_parse(line, "a command may have at most 512 words");
}

TEST(numbers)
{
	char line[] = "port add p d mtu 70000 queues 4";
	struct oh_error error;
	uint32_t number = 7;

	assert_int_equal(command_parse(line, &command, &error), 1);
	assert_ok(command_number(&command, "mac", 0, 9, &number, &error), &error);
	assert_int_equal(number, 7);
	assert_ok(command_number(&command, "queues", 4, 4, &number, &error), &error);
	assert_int_equal(number, 4);
	assert_int_equal(command_number(&command, "queues", 5, 9, &number, &error), -EINVAL);
	assert_int_equal(command_number(&command, "mtu", 68, 9000, &number, &error), -EINVAL);
	assert_string_equal(error.message, "mtu must be a number from 68 to 9000, not \"70000\"");
}

TEST(a_quoted_word_comes_back_or_is_refused)
{
	static const char *const pieces[] = {"a", "x",	      " ", "#",	   "\"", "'", "\\",
					     "é", "\xc2\xa0", "😀", "\xff", "\n", "\t"};
	const unsigned first_bad = 10;
	struct oh_rng rng = {1};

	for (int round = 0; round < 20000; round++) {
		char word[64] = "", line[256] = "cd ", expected[128] = "cd: DIRECTORY=";
		bool bad = false;
		char *quoted;

		for (unsigned n = oh_rng_below(&rng, 6); n; n--) {
			unsigned piece = oh_rng_below(&rng, OH_COUNT(pieces));

			APPEND(word, "%s", pieces[piece]);
			bad |= piece >= first_bad;
		}
		quoted = command_quote(word);
		APPEND(line, "%s", quoted);
		free(quoted);
		APPEND(expected, "%s", word);
		if (bad)
			assert_non_null(strstr(parse(line), "control character or invalid UTF-8"));
		else
			assert_parse(line, expected);
	}
}

static struct {
	char line[2048], expected[4096];
	struct oh_rng rng;
} sentence;

/* Writes a random sentence of the tree, and the arguments that it should yield. */
static void derive(const struct syntax *node)
{
	const struct syntax *children[32];
	unsigned count = 0, times = node->repeats ? 1 + oh_rng_below(&sentence.rng, 2) : 1;

	if (node->optional && oh_rng_below(&sentence.rng, 2))
		return;
	for (const struct syntax *child = node->child; child; child = child->next)
		children[count++] = child;
	while (times--) {
		unsigned first =
			node->kind == SYNTAX_SEQUENCE ? 0 : oh_rng_below(&sentence.rng, count);

		if (node->word)
			APPEND(sentence.line, " %s", node->word);
		if (node->word && node->key)
			APPEND(sentence.expected, " %s=%s", node->key, node->word);
		for (unsigned i = 0; i < (node->kind == SYNTAX_CHOICE ? 1 : count); i++)
			derive(children[(first + i) % count]);
	}
}

/* Also catches a syntax in the table that one word of lookahead cannot parse. */
TEST(every_syntax_parses_its_own_sentences)
{
	grammar_start();
	for (enum command_id id = 0; id < COMMAND_COUNT; id++) {
		const struct syntax *tree = syntax_parse(command_specs[id].syntax);

		for (int round = 0; round < 200; round++) {
			*sentence.line = *sentence.expected = '\0';
			APPEND(sentence.line, "%s", command_specs[id].words);
			APPEND(sentence.expected, "%s:", command_specs[id].words);
			derive(tree);
			/* Version 0.1.0 read these as more files, so the handler tells them apart.
			 */
			if (id == COMMAND_ID_route_replay &&
			    (strstr(sentence.line, "FILE recursive") ||
			     strstr(sentence.line, "FILE vrf")))
				continue;
			assert_parse(sentence.line, sentence.expected);
		}
	}
}

TEST(next_words)
{
	char line[] = "neigh add A dev p0";
	struct word words[COMMAND_WORDS_MAX];
	struct help_choices choices;
	struct oh_error error;

	assert_int_equal(words_split(line, words, &error), 5);
	assert_ok(help_next(words, 1, &choices, &error), &error);
	assert_string_equal(choices.name, "neighbor");
	assert_int_equal(choices.id, COMMAND_COUNT);
	assert_ok(help_next(words, 5, &choices, &error), &error);
	assert_int_equal(choices.id, COMMAND_ID_neighbor_add);
	assert_int_equal(choices.count, 1);
	assert_string_equal(choices.edges[0]->word, "lladdr");
	assert_false(choices.may_end);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(arguments_come_in_the_order_typed),
		cmocka_unit_test(short_forms),
		cmocka_unit_test(a_value_is_never_taken_for_a_short_form),
		cmocka_unit_test(errors_say_what_was_expected),
		cmocka_unit_test(blanks_quotes_and_comments),
		cmocka_unit_test(only_text_is_accepted),
		cmocka_unit_test(limits),
		cmocka_unit_test(numbers),
		cmocka_unit_test(a_quoted_word_comes_back_or_is_refused),
		cmocka_unit_test(every_syntax_parses_its_own_sentences),
		cmocka_unit_test(next_words),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
