/* SPDX-License-Identifier: BSD-3-Clause */
/* The registry of engines, and the reading of "NAME:OPTION=VALUE,...". */
#include "lib/table/engine.h"

#include <math.h>
#include <stdio.h>

#include "lib/table/registry.h" /* made by the build */

#define DECLARE(name) extern const struct oh_engine oh_engine_##name;
#define LIST(name) &oh_engine_##name,

OH_ENGINES(DECLARE)
const struct oh_engine *const oh_engines[] = {OH_ENGINES(LIST) NULL};

#define TEXT_MAX 127

/* The words that an error offers in place of a wrong one. */
struct choices {
	char text[200];
};

/* Whether `word` is `choice`. If not, it joins the choices. */
static bool is_choice(const char *word, const char *choice, struct choices *choices)
{
	size_t used = strlen(choices->text);

	if (strcmp(word, choice) == 0)
		return true;
	snprintf(choices->text + used, sizeof(choices->text) - used, "%s%s", used ? ", " : "",
		 choice);
	return false;
}

/* Digits with at most one point. strtod() would also take "nan", and obey the locale. */
static bool parse_decimal(const char *text, double *value)
{
	double digits = 0, scale = 1;
	bool fraction = false;

	if (!strpbrk(text, "0123456789"))
		return false;
	for (; *text; text++) {
		if (*text == '.' && !fraction) {
			fraction = true;
		} else if (*text >= '0' && *text <= '9') {
			digits = digits * 10 + (*text - '0');
			scale *= fraction ? 10 : 1;
		} else {
			return false;
		}
	}
	*value = digits / scale;
	return true;
}

static int parse_value(const struct oh_engine_option *option, const char *text, double *value,
		       struct oh_error *error)
{
	struct choices choices = {""};

	if (option->words) {
		for (unsigned i = 0; option->words[i]; i++) {
			*value = i;
			if (is_choice(text, option->words[i], &choices))
				return 0;
		}
		return oh_fail(error, EINVAL, "%s must be one of %s, not '%s'", option->name,
			       choices.text, text);
	}
	if (parse_decimal(text, value) && *value >= option->min && *value <= option->max &&
	    (!option->whole || *value == floor(*value)))
		return 0;
	return oh_fail(error, EINVAL, "%s must be a %snumber from %g to %g, not '%s'", option->name,
		       option->whole ? "whole " : "", option->min, option->max, text);
}

static int parse_option(const struct oh_engine *engine, char *text, double *options,
			struct oh_error *error)
{
	const char *name = strsep(&text, "=");
	struct choices choices = {""};

	for (unsigned i = 0; i < OH_ENGINE_OPTIONS_MAX && engine->options[i].name; i++)
		if (is_choice(name, engine->options[i].name, &choices))
			return parse_value(&engine->options[i], text ? text : "", &options[i],
					   error);
	return oh_fail(error, EINVAL, "%s has no option '%s'; it has %s", engine->name, name,
		       choices.text[0] ? choices.text : "none");
}

int oh_engine_parse(const char *text, unsigned *engine, double options[OH_ENGINE_OPTIONS_MAX],
		    struct oh_error *error)
{
	char copy[TEXT_MAX + 1], *rest = copy;
	struct choices choices = {""};
	const char *name;
	int result = 0;

	if (snprintf(copy, sizeof(copy), "%s", text ? text : oh_engines[0]->name) > TEXT_MAX)
		return oh_fail(error, EINVAL, "an engine and its options may take %d characters",
			       TEXT_MAX);
	name = strsep(&rest, ":");
	for (*engine = 0; oh_engines[*engine]; ++*engine)
		if (is_choice(name, oh_engines[*engine]->name, &choices))
			break;
	if (!oh_engines[*engine])
		return oh_fail(error, EINVAL, "unknown engine '%s'; there are %s", name,
			       choices.text);
	for (unsigned i = 0; i < OH_ENGINE_OPTIONS_MAX; i++)
		options[i] = oh_engines[*engine]->options[i].preset;
	while (rest && !result)
		result = parse_option(oh_engines[*engine], strsep(&rest, ","), options, error);
	return result;
}

int oh_table_engine_check(const char *engine, struct oh_error *error)
{
	double options[OH_ENGINE_OPTIONS_MAX];
	unsigned index;

	return oh_engine_parse(engine, &index, options, error);
}
