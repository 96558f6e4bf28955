/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/flowspec/report.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <systemd/sd-daemon.h>

void report_log(const char *format, ...)
{
	char text[2048];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	fprintf(stderr, "onehop-flowspec: %s\n", text);
}

void report_part(struct report *report, enum part part, const struct oh_error *error)
{
	static const char *const recoveries[PARTS] = {
		[PART_BIRD] = "BIRD answers",
		[PART_ROUTER] = "onehopd answers",
		[PART_LIST] = "the list is loaded",
		[PART_METRICS] = "the metrics are written",
	};
	struct oh_error *trouble = &report->troubles[part];

	if (strcmp(trouble->message, error ? error->message : "") == 0)
		return;
	*trouble = error ? *error : (struct oh_error){""};
	report_log("%s%s", error ? "warning: " : "", error ? error->message : recoveries[part]);
	report->published = false;
}

void report_rules(struct report *report, const struct rules *rules)
{
	json_t *refusals = json_object();

	report->refused = 0;
	for (size_t i = 0; i < rules->count; i++) {
		const struct rule *rule = &rules->at[i];
		const char *known =
			json_string_value(json_object_get(report->refusals, rule->text));

		if (!*rule->refusal)
			continue;
		if (!known || strcmp(known, rule->refusal) != 0) {
			report_log("warning: %s is refused: %s", rule->text, rule->refusal);
			report->refusals_total++;
		}
		json_object_set_new(refusals, rule->text, json_string_nocheck(rule->refusal));
		report->refused++;
	}
	json_decref(report->refusals);
	report->refusals = refusals;
	report->rules = rules->count - report->refused;
	report->loads++;
	report->published = false;
	report_log("rules: %zu in force, %zu refused", report->rules, report->refused);
}

/* NULL if the list is as BIRD's tables are. */
static const char *first_trouble(const struct report *report)
{
	for (enum part part = 0; part < PART_METRICS; part++)
		if (*report->troubles[part].message)
			return report->troubles[part].message;
	return report->ended ? "stopped" : NULL;
}

static void print_metrics(const struct report *report, FILE *file)
{
	const struct {
		const char *name, *type, *help;
		uint64_t value;
	} metrics[] = {
		{"in_sync", "gauge", "Whether the list follows BIRD.", !first_trouble(report)},
		{"rules", "gauge", "Rules in force.", report->rules},
		{"refused_rules", "gauge", "Rules that BIRD has and the list lacks.",
		 report->refused},
		{"refusals_total", "counter", "Refusals logged.", report->refusals_total},
		{"loads_total", "counter", "Times that the list was replaced.", report->loads},
	};

	for (unsigned i = 0; i < OH_COUNT(metrics); i++) {
		fprintf(file, "# HELP onehop_flowspec_%s %s\n", metrics[i].name, metrics[i].help);
		fprintf(file, "# TYPE onehop_flowspec_%s %s\n", metrics[i].name, metrics[i].type);
		fprintf(file, "onehop_flowspec_%s{list=\"%s\"} %ju\n", metrics[i].name,
			report->list, (uintmax_t)metrics[i].value);
	}
}

static int write_metrics(const struct report *report, struct oh_error *error)
{
	char draft[PATH_MAX];
	FILE *file;

	snprintf(draft, sizeof(draft), "%s.new", report->metrics);
	file = fopen(draft, "we");
	if (file)
		print_metrics(report, file);
	if (file && fclose(file) == 0 && rename(draft, report->metrics) == 0)
		return 0;
	return oh_fail(error, EIO, "cannot write %s: %s", report->metrics, strerror(errno));
}

void report_publish(struct report *report)
{
	const char *trouble = first_trouble(report);
	struct oh_error error;

	if (report->metrics && (!report->published || *report->troubles[PART_METRICS].message))
		report_part(report, PART_METRICS,
			    write_metrics(report, &error) < 0 ? &error : NULL);
	if (!report->published)
		sd_notifyf(0, "STATUS=Rules: %zu in force, %zu refused%s%s", report->rules,
			   report->refused, trouble ? "; " : "", trouble ?: "");
	report->published = true;
}

void report_end(struct report *report)
{
	report->ended = true;
	report->published = false;
	report_publish(report);
	json_decref(report->refusals);
}
