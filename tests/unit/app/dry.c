/* SPDX-License-Identifier: BSD-3-Clause */
#include "tests/unit/app/dry.h"

#include <stdlib.h>

#include "app/control/dispatch.h"
#include "app/control/feature.h"
#include "app/control/workers.h"
#include "app/loop/loop.h"
#include "app/router/publish.h"
#include "app/router/router.h"
#include "lib/base/mem.h"
#include "tests/unit/unit.h"

struct router *router;
struct oh_error error;

struct recorder {
	struct session session;
	FILE *transcript;
};

int dry_start(void **state OH_UNUSED)
{
	assert_ok(loop_create(&error), &error);
	router = router_create(2);
	assert_non_null(router);
	router->checking = true;
	assert_int_equal(workers_create(router), 0);
	assert_ok(features_start(router, &error), &error);
	router_publish(router);
	return 0;
}

int dry_stop(void **state OH_UNUSED)
{
	features_stop(router);
	router_destroy(router);
	workers_destroy();
	loop_destroy();
	return 0;
}

static void record(struct session *session, const json_t *line)
{
	FILE *transcript = ((struct recorder *)session)->transcript;

	if (transcript)
		json_dumpf(line, transcript, 0);
}

int dry_run(const char *line, FILE *transcript)
{
	struct recorder recorder = {{router, .directory = "/", .write = record}, transcript};
	struct command command;
	struct request request;
	char *words = strdup(line);
	json_t *reply;
	int rc;

	assert_int_equal(command_parse(words, &command, &error), 1);
	rc = request_begin(&request, &recorder.session, &command);
	for (unsigned steps = 0; rc == REQUEST_AGAIN; steps++) {
		assert_true(steps < 100000);
		router_publish(router);
		rc = request_step(&request);
	}
	error = request.error;
	reply = request_end(&request);
	record(&recorder.session, reply);
	json_decref(reply);
	free(words);
	publish_soon(router);
	router_publish(router);
	return rc;
}

unsigned dry_run_short_of_memory(const char *line, char *(*snapshot)(void))
{
	char *before = snapshot();
	unsigned allowed = 0;

	for (;; allowed++) {
		struct oh_error flaw;
		char *after;
		int rc;

		assert_true(allowed < 2000);
		oh_mem_fail_after(allowed);
		rc = dry_run(line, NULL);
		oh_mem_fail_after(-1);
		assert_ok(oh_store_check(router->store, &flaw), &flaw);
		assert_ok(oh_lpm_check(router->rib, &flaw), &flaw);
		if (rc == 0)
			break;
		assert_non_null(strstr(error.message, "memory"));
		after = snapshot();
		assert_string_equal(after, before);
		free(after);
	}
	free(before);
	router_tick(router);
	router_publish(router);
	return allowed;
}
