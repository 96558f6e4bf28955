/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/verdict.h"

#include <stdio.h>

#include "lib/formats/field.h"

enum oh_verdict oh_verdict_of(const char *word)
{
	if (*word < 'A')
		return OH_LISTED;
	if (oh_field_is(word, "deny drop reject block discard denied dropped rejected blocked ban "
			      "banned blacklist blocklist denylist blacklisted tarpit"))
		return OH_DENIED;
	if (oh_field_is(word, "allow accept permit pass allowed accepted permitted whitelist "
			      "allowlist whitelisted allowlisted trust trusted bypass"))
		return OH_ALLOWED;
	if (oh_field_is(word, "nomatch except exception exceptions exclude excluded exclusions "
			      "exempt ignore unblock unblocked unban unbanned"))
		return OH_EXCEPTED;
	return OH_LISTED;
}

bool oh_name_is_welcoming(const char *name)
{
	static const char *const stems[] = {"allow",  "white",	"trust",  "permit", "accept",
					    "good",   "friend", "safe",	  "exempt", "except",
					    "exclu",  "ignore", "bypass", "admin",  "mgmt",
					    "manage", "office"};

	for (size_t i = 0; i < OH_COUNT(stems); i++) {
		const char *found = strcasestr(name, stems[i]);

		if (found && !(found - name >= 2 && strncasecmp(found - 2, "un", 2) == 0) &&
		    !(found - name >= 3 && strncasecmp(found - 3, "dis", 3) == 0))
			return true;
	}
	return oh_field_is(name, "ok lan local internal pass wl");
}

enum oh_verdict oh_verdict_of_key(const char *key)
{
	char word[16];
	size_t length = 0;

	/* The first word of "allowed_ips" or "allowList". */
	while (length + 1 < sizeof(word) && key[length] >= 'a' && key[length] <= 'z')
		length++;
	snprintf(word, sizeof(word), "%.*s", (int)length, key);
	if (oh_field_is(word, "white"))
		return OH_ALLOWED;
	/* A block is mostly one of addresses. */
	return oh_field_is(word, "block") ? OH_LISTED : oh_verdict_of(length ? word : key);
}

enum oh_verdict oh_verdict_of_member(const char *name, const char *value)
{
	enum oh_verdict verdict = oh_verdict_of(value);

	if (verdict)
		return oh_field_name_rank(name, OH_REMARK_NAMES) >= 0 ? OH_LISTED : verdict;
	if (oh_field_is(value, "true yes 1 y"))
		return oh_verdict_of(name);
	if (oh_field_is(value, "false no 0 n") &&
	    oh_field_is(name, "block blocked deny drop ban banned"))
		return OH_EXCEPTED;
	return OH_LISTED;
}

bool oh_action_is_mild(const char *action)
{
	return oh_field_is(action,
			   "log monitor alert watch count none skip challenge captcha limit "
			   "throttle delete del remove removed withdraw");
}
