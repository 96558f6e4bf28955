/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A firewall's rule is an entry if it gives all packets from an address one verdict. A rule that
 * asks more, such as a port, would block more as an entry than it did, and is left out.
 */
#include <inttypes.h>

#include "lib/formats/dialects/dialects.h"

int oh_rule_match(struct oh_scan *scan, struct oh_rule *rule, const struct oh_network *network,
		  bool is_destination, enum oh_verdict verdict, struct oh_error *error)
{
	if (oh_network_is_everything(network) && !network->masked)
		return 0;
	*(is_destination ? &rule->has_destination : &rule->has_source) = true;
	return oh_scan_emit(scan, network, verdict, error);
}

static bool is_plain(const struct oh_rule *rule)
{
	return !rule->conditional && !rule->negated && !(rule->has_source && rule->has_destination);
}

int oh_rule_jump(struct oh_scan *scan, struct oh_rule *rule, const char *chain,
		 struct oh_error *error)
{
	if (oh_name_is_welcoming(chain))
		rule->verdict = OH_ALLOWED;
	else if (strcasestr(chain, "drop") || strcasestr(chain, "reject") ||
		 strcasestr(chain, "deny"))
		rule->verdict = OH_DENIED;
	if (scan->queued <= rule->from || !is_plain(rule))
		return 0;
	if (!rule->verdict)
		return oh_doubt(error,
				"does the chain '%.60s' block? Write the verdict in the rule",
				chain);
	oh_scan_note(scan, "the chain '%.60s' was taken to %s, as its name says", chain,
		     rule->verdict == OH_DENIED ? "block" : "allow");
	return 0;
}

static enum oh_set_use *find_use(struct oh_evidence *evidence, const char *name)
{
	for (unsigned i = 0; i < evidence->set_count; i++)
		if (strcmp(evidence->sets[i].name, name) == 0)
			return &evidence->sets[i].use;
	return NULL;
}

/* "Drop what is not in the set" makes it a set of those who are allowed. */
static int note_use(struct oh_scan *scan, const struct oh_rule *rule, struct oh_error *error)
{
	struct oh_evidence *evidence = scan->evidence;
	enum oh_set_use *known = find_use(evidence, rule->set), use = OH_SET_OTHER;

	if (rule->verdict && (rule->verdict == OH_DENIED) != rule->negated)
		use = OH_SET_DENIED;
	else if (rule->verdict && !rule->conditional)
		use = OH_SET_ALLOWED;
	if (!scan->surveying)
		return known || use == OH_SET_DENIED
			       ? 0
			       : oh_doubt(error,
					  "the set '%s' above is not one to block; export "
					  "the one that is meant",
					  rule->set);
	if (!known && evidence->set_count < OH_SETS_MAX) {
		memcpy(evidence->sets[evidence->set_count].name, rule->set, sizeof(rule->set));
		known = &evidence->sets[evidence->set_count++].use;
	}
	if (known)
		*known = OH_MAX(*known, use);
	return 0;
}

static int omit(struct oh_scan *scan, const struct oh_rule *rule, enum oh_omission why)
{
	oh_scan_count(scan, why, scan->queue[rule->from].line);
	scan->queued = rule->from;
	return 0;
}

int oh_rule_end(struct oh_scan *scan, const struct oh_rule *rule, struct oh_error *error)
{
	scan->held = false;
	scan->started = true;
	if (rule->set[0] && note_use(scan, rule, error) < 0)
		return -EDOM;
	if (scan->queued <= rule->from)
		return rule->verdict && is_plain(rule) && !rule->set[0] && !rule->has_interface
			       ? oh_scan_catch_all(scan, rule->verdict)
			       : 0;
	if (!rule->verdict && !rule->is_map)
		return omit(scan, rule, OH_OMIT_UNRELATED);
	if (!is_plain(rule) || rule->set[0])
		return omit(scan, rule, OH_OMIT_CONDITIONAL);
	if (rule->has_destination != scan->options->destination)
		return omit(scan, rule, OH_OMIT_DIRECTION);
	if (rule->has_interface)
		oh_scan_note(scan, "line %" PRIu64 " is for one interface, but a list holds on all",
			     oh_scan_line(scan));
	for (size_t i = rule->from; i < scan->queued && !rule->is_map; i++)
		scan->queue[i].verdict = rule->verdict;
	return 0;
}

int oh_rule_emit_member(struct oh_scan *scan, const struct oh_network *network,
			enum oh_verdict verdict, struct oh_error *error)
{
	const enum oh_set_use *use = verdict ? NULL : find_use(scan->evidence, scan->scope.name);

	if (use && *use == OH_SET_OTHER) {
		oh_scan_count(scan, OH_OMIT_UNRELATED, oh_scan_line(scan));
		return 0;
	}
	if (use)
		verdict = *use == OH_SET_DENIED ? OH_DENIED : OH_ALLOWED;
	return oh_scan_emit(scan, network, verdict, error);
}
