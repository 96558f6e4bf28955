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

/* What the name of a column or a key makes of the values under it. */
enum oh_role {
	OH_ROLE_NONE,
	OH_ROLE_REMARK,
	OH_ROLE_ENABLED,
	OH_ROLE_DISABLED,
	OH_ROLE_STATE,
	OH_ROLE_BLOCKED,
	OH_ROLE_ALLOWED,
};

/* "deny", "ACCEPT", "whitelist" and the like; OH_LISTED for any other word. */
enum oh_verdict oh_verdict_of(const char *word);
/* Whether a list's name suggests that it holds those who are welcome. */
bool oh_name_is_welcoming(const char *name);
/* Of the key that addresses lie under, such as "allowed_ips". */
enum oh_verdict oh_verdict_of_key(const char *key);
enum oh_role oh_role_of(const char *name);
/* Of a column or a key with its value: "action" and "allow", or "blocked" and "false". */
enum oh_verdict oh_verdict_of_member(enum oh_role role, const char *value);
bool oh_is_switched_off(enum oh_role role, const char *value);
/* Whether an action such as "log" plainly falls short of blocking. */
bool oh_action_is_mild(const char *action);
