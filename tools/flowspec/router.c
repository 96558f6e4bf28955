/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/flowspec/router.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/flowspec/scan.h"

#define LOADS_MAX 64 /* in a row, each without what the last was refused for */
#define BATCH 256    /* commands that are sent ahead of their replies */

/* Commands whose failure is no failure of ours, but that of their rule, if they have one. */
struct batch {
	struct router *router;
	unsigned count;
	struct rule *rules[BATCH];
};

static void forget(struct router *router)
{
	free(router->loaded.text);
	router->loaded.text = NULL;
}

void router_close(struct router *router)
{
	if (router->connected)
		client_close(&router->client);
	router->connected = false;
	forget(router);
}

static const char *name_of(const json_t *row)
{
	return json_string_value(json_object_get(row, "name")) ?: "";
}

static json_int_t serial_of(const json_t *object)
{
	return json_integer_value(json_object_get(object, "serial"));
}

int router_poll(struct router *router, struct oh_error *error)
{
	int rc = router->connected ? 0 : client_open(&router->client, router->path, error);
	json_t *lists = json_array(), *list;
	bool intact = false;
	size_t i;

	router->connected = rc == 0;
	rc = rc ?: client_call(&router->client, "acl show", lists, NULL, error);
	json_array_foreach(lists, i, list)
		intact |= !strcmp(name_of(list), router->list) && serial_of(list) == router->serial;
	json_decref(lists);
	if (rc < 0)
		router_close(router);
	if (!intact)
		forget(router);
	return rc;
}

static int batch_finish(struct batch *batch, struct oh_error *error)
{
	for (unsigned i = 0; i < batch->count; i++) {
		struct oh_error answer;
		json_t *reply;
		char *line;
		int rc = client_read_line(&batch->router->client, &line, error)
				 ?: client_decode(line, &reply, error);

		if (rc < 0)
			return rc;
		if (client_status(reply, &answer) < 0 && batch->rules[i]) {
			rule_refuse(batch->rules[i], "%s", answer.message);
			batch->router->has_refused = true;
		}
		json_decref(reply);
	}
	batch->count = 0;
	return 0;
}

static int batch_add(struct batch *batch, const char *command, struct rule *rule,
		     struct oh_error *error)
{
	struct client *client = &batch->router->client;
	int rc = batch->count < BATCH && client_has_room(client) ? 0 : batch_finish(batch, error);

	if (rc < 0)
		return rc;
	batch->rules[batch->count++] = rule;
	return client_queue(client, command, error);
}

static bool needs_policer(const struct rule *rule)
{
	return rule->actions.rate && !*rule->refusal;
}

/* Notes our policers' names as the keys of `present`. */
static int list_policers(struct router *router, json_t *present, struct oh_error *error)
{
	json_t *rows = json_array(), *row;
	int rc = client_call(&router->client, "policer show", rows, NULL, error);
	size_t i;

	json_array_foreach(rows, i, row)
		if (plan_owns_policer(router->list, name_of(row)))
			json_object_set_new(present, name_of(row), json_null());
	json_decref(rows);
	return rc;
}

static int add_policers(struct router *router, struct rules *rules, json_t *present,
			struct oh_error *error)
{
	struct batch batch = {router};
	int rc = 0;

	for (size_t i = 0; rc == 0 && i < rules->count; i++) {
		struct rule *rule = &rules->at[i];
		struct policer_name name = plan_policer(router->list, rule);
		char command[256];

		if (!needs_policer(rule) || json_object_get(present, name.s))
			continue;
		snprintf(command, sizeof(command), "policer add %s rate %ju%s learnt", name.s,
			 (uintmax_t)rule->actions.rate, rule->actions.per_packet ? "pps" : "bit");
		json_object_set_new(present, name.s, json_null());
		rc = batch_add(&batch, command, rule, error);
	}
	return rc ?: batch_finish(&batch, error);
}

static int remove_policers(struct router *router, const struct rules *rules, json_t *present,
			   struct oh_error *error)
{
	struct batch batch = {router};
	const char *name;
	json_t *unused;
	int rc = 0;

	for (size_t i = 0; i < rules->count; i++)
		if (needs_policer(&rules->at[i]))
			json_object_del(present, plan_policer(router->list, &rules->at[i]).s);
	json_object_foreach(present, name, unused) {
		char command[256];

		snprintf(command, sizeof(command), "policer del %s", name);
		rc = rc ?: batch_add(&batch, command, NULL, error);
	}
	return rc ?: batch_finish(&batch, error);
}

/* onehopd reads the file itself, and may be another user. */
static int write_file(const struct plan *plan, char *path, size_t size, struct oh_error *error)
{
	const char *directory = getenv("TMPDIR");
	FILE *file = NULL;
	bool written;
	int fd;

	directory = directory && *directory ? directory : "/tmp";
	snprintf(path, size, "%s/onehop-flowspec-XXXXXX", directory);
	fd = mkstemp(path);
	if (fd >= 0 && fchmod(fd, 0644) == 0)
		file = fdopen(fd, "w");
	written = file && fwrite(plan->text, 1, plan->size, file) == plan->size;
	if (fd >= 0 && (file ? fclose(file) : close(fd)) == 0 && written)
		return 0;
	oh_error_set(error, "cannot write a file in %s: %s", directory, strerror(errno));
	if (fd >= 0)
		unlink(path);
	return -EIO;
}

/* `place` is what follows the file's name in an error. Returns whether it has refused a rule. */
static bool blame(struct router *router, const struct plan *plan, struct rules *rules,
		  const char *place)
{
	uint32_t line;

	if (!scan_word(&place, ":") || !scan_number(&place, &line) || !scan_word(&place, ":"))
		return false;
	router->has_refused = true;
	return plan_refuse_line(plan, rules, line, place);
}

/* Fails with -EAGAIN if it has refused more rules. */
static int send_plan(struct router *router, const struct plan *plan, struct rules *rules,
		     struct oh_error *error)
{
	char path[PATH_MAX], command[PATH_MAX + 256], *quoted;
	int rc = write_file(plan, path, sizeof(path), error);
	json_t *reply = NULL;
	const char *place;

	if (rc < 0)
		return rc;
	quoted = command_quote(path);
	snprintf(command, sizeof(command), "acl load %s %s learnt", router->list, quoted ?: path);
	rc = client_call(&router->client, command, NULL, &reply, error);
	unlink(path);
	free(quoted);
	if (rc == 0) {
		router->serial = serial_of(reply);
		router->loads++;
	}
	json_decref(reply);
	place = rc == -EREMOTE ? strstr(error->message, basename(path)) : NULL;
	if (place && blame(router, plan, rules, place + strlen(basename(path))))
		return -EAGAIN;
	return rc;
}

static int try_load(struct router *router, struct rules *rules, json_t *policers,
		    struct oh_error *error)
{
	struct plan plan = {0};
	int rc;

	plan_refuse(rules);
	rc = add_policers(router, rules, policers, error)
		     ?: plan_make(&plan, rules, router->list, error);
	if (rc == 0 && (!router->loaded.text || strcmp(router->loaded.text, plan.text) != 0))
		rc = send_plan(router, &plan, rules, error);
	free(rc == 0 ? router->loaded.text : plan.text);
	if (rc == 0)
		router->loaded = plan;
	return rc;
}

int router_load(struct router *router, struct rules *rules, struct oh_error *error)
{
	json_t *policers = json_object();
	int rc = list_policers(router, policers, error);

	router->has_refused = false;
	for (unsigned loads = 0; loads ? rc == -EAGAIN && loads < LOADS_MAX : rc == 0; loads++)
		rc = try_load(router, rules, policers, error);
	rc = rc ?: remove_policers(router, rules, policers, error);
	json_decref(policers);
	return rc;
}
