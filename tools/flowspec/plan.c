/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/flowspec/plan.h"

#include <stdlib.h>
#include <xxhash.h>

#include "tools/flowspec/spell.h"

#define RULE_BOXES_MAX 4096 /* that one rule may become */
#define DEPTH_MAX 16	    /* rules that go on, in a packet's way */
#define LINES_MAX 500000    /* half of what all lists may have */
#define HASH_DIGITS 16

/* What the rules that a packet has met do to it. For a mark or a target, the first one counts. */
struct effect {
	bool discard;
	const struct rule *policed_by;
	int dscp;
	const char *target;
	unsigned depth;
};

struct writer {
	const struct rules *rules;
	const char *list;
	FILE *file; /* NULL on a trial */
	size_t boxes;
};

static struct policer_name policer_prefix(const char *list)
{
	struct policer_name name;

	snprintf(name.s, sizeof(name.s), "%.32s-%04x", list,
		 (unsigned)XXH3_64bits(list, strlen(list)) & 0xffff);
	return name;
}

struct policer_name plan_policer(const char *list, const struct rule *rule)
{
	uint64_t seed = 2 * rule->actions.rate + rule->actions.per_packet;
	struct policer_name name;

	snprintf(name.s, sizeof(name.s), "%s%0*jx", policer_prefix(list).s, HASH_DIGITS,
		 (uintmax_t)XXH3_64bits_withSeed(rule->text, strlen(rule->text), seed));
	return name;
}

bool plan_owns_policer(const char *list, const char *name)
{
	struct policer_name prefix = policer_prefix(list);
	size_t length = strlen(prefix.s);

	return strncmp(name, prefix.s, length) == 0 && strlen(name) == length + HASH_DIGITS;
}

static bool only_passes(const struct actions *actions)
{
	return !actions->discard && !actions->rate && actions->dscp < 0 && !*actions->target &&
	       !actions->unread;
}

/* Whether it has no lines. */
static bool is_idle(const struct rule *rule)
{
	return *rule->refusal || (rule->actions.go_on && only_passes(&rule->actions));
}

static void write_box(struct writer *writer, const struct box *box, const struct effect *effect)
{
	char action[256] = "";
	int length = 0;

	if (effect->policed_by)
		length += sprintf(action, " police %s",
				  plan_policer(writer->list, effect->policed_by).s);
	if (effect->dscp >= 0)
		length += sprintf(action + length, " mark %d", effect->dscp);
	if (effect->target)
		length += sprintf(action + length, " %s", effect->target);
	spell_box(writer->file, box, effect->discard ? " drop" : length ? action : " pass");
}

static const char *add_actions(struct effect *effect, const struct rule *rule)
{
	const struct actions *actions = &rule->actions;

	if (actions->rate && effect->policed_by)
		return "it has a rate, and goes on to a rule with another";
	if (++effect->depth > DEPTH_MAX)
		return "it goes on through too many rules";
	effect->discard = actions->discard;
	if (actions->rate)
		effect->policed_by = rule;
	if (effect->dscp < 0)
		effect->dscp = actions->dscp;
	if (!effect->target && *actions->target)
		effect->target = actions->target;
	return NULL;
}

/* Writes the part of the rule that lies `within` a box, or all of it. Returns NULL, or why not. */
static const char *write_rule(struct writer *writer, const struct rule *rule,
			      const struct box *within, const struct effect *before)
{
	const struct rule *end = writer->rules->at + writer->rules->count;
	struct box boxes[BOXES_MAX];
	unsigned count = boxes_of(rule, boxes);
	const char *obstacle = NULL;

	for (struct box *box = boxes; !obstacle && box < boxes + count; box++) {
		struct effect effect = before ? *before : (struct effect){.dscp = -1};

		if (within && !box_narrow(box, within))
			continue;
		if (++writer->boxes > RULE_BOXES_MAX)
			return "it goes on to too many rules";
		obstacle = add_actions(&effect, rule) ?: spell_obstacle(box);
		for (const struct rule *later = rule + 1;
		     !obstacle && rule->actions.go_on && later < end; later++)
			if (box_is_near(box, later) && !is_idle(later))
				obstacle = write_rule(writer, later, box, &effect);
		if (!obstacle && writer->file)
			write_box(writer, box, &effect);
	}
	return obstacle;
}

static bool overlaps(const struct box *box, const struct rule *rule)
{
	struct box boxes[BOXES_MAX];

	for (unsigned count = box_is_near(box, rule) ? boxes_of(rule, boxes) : 0; count--;)
		if (box_narrow(&boxes[count], box))
			return true;
	return false;
}

static bool is_exception(const struct rule *rule)
{
	return only_passes(&rule->actions) && !rule->actions.go_on;
}

/* Without an exception that precedes it, a rule would act on more packets than it was meant to. */
static void refuse_beneath(struct rules *rules, const struct rule *exception)
{
	struct box boxes[BOXES_MAX];

	for (unsigned count = boxes_of(exception, boxes); count--;)
		for (size_t i = exception - rules->at + 1; i < rules->count; i++)
			if (!only_passes(&rules->at[i].actions) &&
			    overlaps(&boxes[count], &rules->at[i]))
				rule_refuse(&rules->at[i],
					    "it has an exception that is refused: %s",
					    exception->text);
}

static void try_rule(struct rules *rules, struct rule *rule, size_t *boxes)
{
	struct writer trial = {rules};
	const char *obstacle = is_idle(rule) ? NULL : write_rule(&trial, rule, NULL, NULL);

	if (!obstacle && 2 * (*boxes + trial.boxes) > LINES_MAX)
		obstacle = "the list is full";
	if (obstacle)
		rule_refuse(rule, "%s", obstacle);
	else
		*boxes += trial.boxes;
}

/* A rule that goes on depends on all that follow it, so those come last, and backwards. */
void plan_refuse(struct rules *rules)
{
	size_t boxes = 0;

	for (size_t i = 0; i < rules->count; i++) {
		if (!rules->at[i].actions.go_on)
			try_rule(rules, &rules->at[i], &boxes);
		if (*rules->at[i].refusal && is_exception(&rules->at[i]))
			refuse_beneath(rules, &rules->at[i]);
	}
	for (size_t i = rules->count; i--;)
		if (rules->at[i].actions.go_on)
			try_rule(rules, &rules->at[i], &boxes);
}

int plan_make(struct plan *plan, struct rules *rules, const char *list, struct oh_error *error)
{
	struct writer writer = {rules, list};
	bool failed;

	*plan = (struct plan){0};
	plan_refuse(rules);
	writer.file = open_memstream(&plan->text, &plan->size);
	if (!writer.file)
		return oh_fail_memory(error);
	for (size_t i = 0; i < rules->count; i++) {
		const struct rule *rule = &rules->at[i];

		fprintf(writer.file, "# %s%s%s\n", rule->text,
			*rule->refusal ? " is refused: " : "", rule->refusal);
		writer.boxes = 0;
		if (!is_idle(rule))
			write_rule(&writer, rule, NULL, NULL);
	}
	failed = ferror(writer.file);
	return fclose(writer.file) != 0 || failed ? oh_fail_memory(error) : 0;
}

static bool redirects_to(const char *line, const char *target)
{
	size_t length = strcspn(line, "\n"), tail = strlen(target);

	return tail && tail < length && memcmp(line + length - tail, target, tail) == 0;
}

bool plan_refuse_line(const struct plan *plan, struct rules *rules, size_t number,
		      const char *reason)
{
	const char *line = plan->text;
	bool redirects = false;
	size_t comments = 0;

	for (; *line && --number; line = strchr(line, '\n') + 1)
		comments += *line == '#';
	if (!*line || *line == '#')
		return false;
	for (size_t i = 0; i < rules->count; i++) {
		if (redirects_to(line, rules->at[i].actions.target)) {
			rule_refuse(&rules->at[i], "%s", reason);
			redirects = true;
		}
	}
	if (!redirects)
		rule_refuse(&rules->at[comments - 1], "%s", reason);
	return true;
}
