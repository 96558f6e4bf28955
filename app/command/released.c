/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/command/released.h"

#include <string.h>

#include "lib/base/util.h"

/*
 * Rows are added when a release is made, for the commands and the words that it is the first to
 * have, and never change. Release 0 is version 0.1.0.
 */
static const struct {
	unsigned release;
	const char *command, *words;
} rows[] = {
	{0, "port add", "NAME DEVARGS member mac MAC mtu N queues buffers promisc host"},
	{0, "port del", "NAME"},
	{0, "port show", "NAME"},
	{0, "vlan add", "NAME link PORT id N host"},
	{0, "vlan del", "NAME"},
	{0, "vlan show", "NAME"},
	{0, "address add", "PREFIX dev NAME"},
	{0, "address del", "PREFIX dev NAME"},
	{0, "address show", "dev NAME"},
	{0, "neighbor add", "ADDRESS lladdr MAC dev NAME"},
	{0, "neighbor replace", "ADDRESS lladdr MAC dev NAME"},
	{0, "neighbor del", "ADDRESS lladdr MAC dev NAME"},
	{0, "neighbor show", "dev NAME"},
	{0, "route add",
	 "blackhole unreachable prohibit PREFIX metric N via GATEWAY dev NAME nexthop weight"},
	{0, "route replace",
	 "blackhole unreachable prohibit PREFIX metric N via GATEWAY dev NAME nexthop weight"},
	{0, "route del", "blackhole unreachable prohibit PREFIX via GATEWAY dev NAME metric N"},
	{0, "route get", "ADDRESS from SOURCE iif NAME proto PROTO sport N dport"},
	{0, "route show", "ipv4 ipv6 PREFIX"},
	{0, "route summary", ""},
	{0, "route verify", ""},
	{0, "set lpm engine", "ENGINE"},
	{0, "set lpm ipv4-index", "hash direct"},
	{0, "set urpf", "off loose strict dev NAME"},
	{0, "set idle", "auto poll sleep"},
	{0, "stats", ""},
	{0, "cd", "DIRECTORY"},
	{0, "progress", "on off"},
	{0, "route load", "FILE via GATEWAY dev NAME peer ADDRESS replace partial"},
	{0, "route replay", "FILE via GATEWAY dev NAME peer ADDRESS speed N max partial"},
	{0, "route flush", "ipv4 ipv6"},
	{0, "flow add", "PROTO SRC SPORT DST DPORT drop pass via GATEWAY"},
	{0, "flow replace", "PROTO SRC SPORT DST DPORT drop pass via GATEWAY"},
	{0, "flow del", "PROTO SRC SPORT DST DPORT"},
	{0, "flow show", "PROTO SRC SPORT DST DPORT"},
	{0, "flow load", "FILE replace"},
	{0, "flow flush", ""},
	{0, "set flow engine", "ENGINE"},
	{0, "table show", ""},
	{0, "blocklist load",
	 "NAME FILE src dst allow filter KIND rate RATE bits BITS hashes N fingerprint bucket "
	 "filter-only force"},
	{0, "blocklist reload", "NAME force"},
	{0, "blocklist add", "NAME PREFIX src dst allow"},
	{0, "blocklist del", "NAME PREFIX force"},
	{0, "blocklist show", "NAME"},
	{0, "blocklist test", "ADDRESS"},
	{0, "blocklist enable", "NAME"},
	{0, "blocklist disable", "NAME"},
	{0, "blocklist attach", "INTERFACE"},
	{0, "blocklist detach", "INTERFACE"},
	{0, "set limit", "CLASS RATE"},
	{0, "limit show", ""},
	{0, "config show", ""},
	{0, "config save", "FILE"},
	{0, "config reload", "FILE"},
	{0, "include", "FILE"},
	{0, "metrics enable", "address ADDRESS port N"},
	{0, "metrics disable", ""},
	{0, "metrics show", ""},
	{0, "capture", "dev NAME in out drops count N seconds snaplen file FILE filter EXPRESSION"},
	{0, "top", "interval SECONDS count N"},
	{0, "help", "WORD"},
};

static bool has_word(const char *list, const char *word)
{
	for (size_t length; *list; list += length + strspn(list + length, " ")) {
		length = strcspn(list, " ");
		if (length == strlen(word) && memcmp(list, word, length) == 0)
			return true;
	}
	return false;
}

unsigned released_in(const char *command, const char *word)
{
	for (size_t i = 0; i < OH_COUNT(rows); i++)
		if (!strcmp(rows[i].command, command) && (!word || has_word(rows[i].words, word)))
			return rows[i].release;
	return RELEASE_NEXT;
}
