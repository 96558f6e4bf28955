/* SPDX-License-Identifier: BSD-3-Clause */
/* The words by which files say what is to become of an address. Private to lib/formats. */
#pragma once

#include <stdbool.h>

/* Columns and keys whose text decides nothing. */
#define OH_REMARK_NAMES "comment comments note notes remark remarks description desc name reason"

enum oh_verdict {
	OH_LISTED, /* the file gives none */
	OH_ALLOWED,
	OH_DENIED,
	OH_EXCEPTED, /* taken out of the list, whatever the list is for */
	OH_VERDICTS,
};

/* "deny", "ACCEPT", "whitelist" and the like; OH_LISTED for any other word. */
enum oh_verdict oh_verdict_of(const char *word);
/* Whether a list's name suggests that it holds those who are welcome. */
bool oh_name_is_welcoming(const char *name);
/* Of the key that addresses lie under, such as "allowed_ips". */
enum oh_verdict oh_verdict_of_key(const char *key);
/* Of a column or a key with its value: "action" and "allow", or "blocked" and "false". */
enum oh_verdict oh_verdict_of_member(const char *name, const char *value);
/* Whether an action such as "log" plainly falls short of blocking. */
bool oh_action_is_mild(const char *action);
