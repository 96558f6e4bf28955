/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/verdict.h"

#include <stdio.h>

#include "lib/formats/field.h"

#define YES "true yes y on 1"
#define NO "false no n off 0"

enum oh_verdict oh_verdict_of(const char *word)
{
	/* By first letter, since every word of a long list is asked about. */
	static const char *const words[26][OH_VERDICTS] = {
		['a' - 'a'] = {[OH_ALLOWED] =
				       "allow accept allowed accepted allowlist allowlisted"},
		['b' - 'a'] = {[OH_ALLOWED] = "bypass",
			       [OH_DENIED] =
				       "block blocked ban banned blacklist blocklist blacklisted"},
		['d' - 'a'] = {[OH_DENIED] = "deny drop discard denied dropped denylist"},
		['e' - 'a'] =
			{[OH_EXCEPTED] =
				 "except exception exceptions exclude excluded exclusions exempt"},
		['i' - 'a'] = {[OH_EXCEPTED] = "ignore"},
		['n' - 'a'] = {[OH_EXCEPTED] = "nomatch"},
		['p' - 'a'] = {[OH_ALLOWED] = "permit pass permitted"},
		['r' - 'a'] = {[OH_DENIED] = "reject rejected"},
		['t' - 'a'] = {[OH_ALLOWED] = "trust trusted", [OH_DENIED] = "tarpit"},
		['u' - 'a'] = {[OH_EXCEPTED] = "unblock unblocked unban unbanned"},
		['w' - 'a'] = {[OH_ALLOWED] = "whitelist whitelisted"},
	};
	unsigned letter = (*word | 0x20) - 'a';

	for (unsigned verdict = OH_ALLOWED; letter < 26 && verdict < OH_VERDICTS; verdict++)
		if (words[letter][verdict] && oh_field_is(word, words[letter][verdict]))
			return verdict;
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

enum oh_role oh_role_of(const char *name)
{
	static const char *const names[] = {
		[OH_ROLE_REMARK] = OH_REMARK_NAMES,
		[OH_ROLE_ENABLED] = "enabled enable active",
		[OH_ROLE_DISABLED] = "disabled inactive",
		[OH_ROLE_STATE] = "status state",
		[OH_ROLE_BLOCKED] = "block blocked deny drop ban banned",
		[OH_ROLE_ALLOWED] = "allow allowed permit whitelist whitelisted trusted exempt",
	};

	for (unsigned role = OH_ROLE_REMARK; role < OH_COUNT(names); role++)
		if (oh_field_name_rank(name, names[role]) >= 0)
			return role;
	return OH_ROLE_NONE;
}

enum oh_verdict oh_verdict_of_member(enum oh_role role, const char *value)
{
	if (role == OH_ROLE_BLOCKED && oh_field_is(value, NO))
		return OH_EXCEPTED;
	if (role >= OH_ROLE_BLOCKED && oh_field_is(value, YES))
		return role == OH_ROLE_BLOCKED ? OH_DENIED : OH_ALLOWED;
	return role == OH_ROLE_REMARK ? OH_LISTED : oh_verdict_of(value);
}

bool oh_is_switched_off(enum oh_role role, const char *value)
{
	return (role == OH_ROLE_ENABLED && oh_field_is(value, NO)) ||
	       (role == OH_ROLE_DISABLED && oh_field_is(value, YES)) ||
	       (role == OH_ROLE_STATE && oh_field_is(value, "disabled inactive"));
}

bool oh_action_is_mild(const char *action)
{
	return oh_field_is(action,
			   "log monitor alert watch count none skip challenge captcha limit "
			   "throttle delete del remove removed withdraw");
}
