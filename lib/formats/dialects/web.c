/* SPDX-License-Identifier: BSD-3-Clause */
/* The access rules of nginx and of Apache, alone or in a whole configuration. */
#include <stdio.h>

#include "lib/formats/dialects/dialects.h"

/* Directives whose addresses are a server's own business. */
#define NGINX_OTHERS                                                                              \
	"listen server server_name resolver set_real_ip_from proxy_pass proxy_bind fastcgi_pass " \
	"uwsgi_pass"
#define APACHE_OTHERS                                                                       \
	"<virtualhost listen servername serveralias namevirtualhost remoteipinternalproxy " \
	"remoteiptrustedproxy"

struct server {
	unsigned blocks; /* so far; they have no names */
	bool in_require_none;
};

static void enter_block(struct oh_scan *scan)
{
	struct server *server = scan->state;
	char name[OH_NAME_SIZE];

	snprintf(name, sizeof(name), "%u", ++server->blocks);
	oh_scan_enter_block(scan, name);
}

static enum oh_claim claim_nginx(const struct oh_scan *scan)
{
	const struct oh_words *words = &scan->words;

	if (oh_word_is(words, 0, "server http location stream upstream") &&
	    oh_words_find(words, 1, "{") < words->count)
		return OH_OPENS;
	return oh_word_is(words, 0, "allow deny") && oh_word_is(words, 2, ";") &&
			       (words->count == 3 || oh_word_is(words, 3, "allow deny"))
		       ? OH_MINE
		       : OH_NOT_MINE;
}

static int read_directive(struct oh_scan *scan, unsigned at, unsigned end, struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	enum oh_verdict verdict = oh_word_is(words, at, "deny") ? OH_DENIED : OH_ALLOWED;
	int rc;

	if (verdict == OH_ALLOWED && !oh_word_is(words, at, "allow")) {
		if (oh_word_is(words, at, NGINX_OTHERS))
			return 0;
		for (unsigned i = at; i < end; i++)
			if (oh_word_is_address(words, i))
				return OH_FOREIGN;
		return end == words->count && !oh_word_is(words, at, "log_format") ? OH_FOREIGN : 0;
	}
	if (oh_word_is(words, ++at, "all"))
		return oh_scan_catch_all(scan, verdict);
	if (oh_word_is(words, at, "unix:"))
		return 0;
	rc = oh_scan_emit_words(scan, &at, verdict, error);
	return rc == 0 && at != end ? OH_FOREIGN : rc;
}

static int nginx_line(struct oh_scan *scan, struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	int rc = 0;

	/* A quoted line goes on with the directive above. */
	for (unsigned at = 0, end; at < words->count && rc == 0 && !words->quoted[at];
	     at = end + 1) {
		end = oh_words_find(words, at, "; { }");
		if (end > at)
			rc = read_directive(scan, at, end, error);
		if (oh_word_is(words, end, "{ }"))
			enter_block(scan);
	}
	return rc;
}

const struct oh_format oh_format_nginx = {"nginx",     OH_FIRST_WINS, false, sizeof(struct server),
					  claim_nginx, nginx_line};

/* nginx's geo block gives each network a value. Those that differ from the default are listed. */
struct geo {
	char usual[OH_NAME_SIZE], listed[OH_NAME_SIZE];
};

static enum oh_claim claim_geo(const struct oh_scan *scan)
{
	return oh_word_is(&scan->words, 0, "geo") && *oh_word(&scan->words, 1) == '$' ? OH_OPENS
										      : OH_NOT_MINE;
}

static int geo_line(struct oh_scan *scan, struct oh_error *error)
{
	struct geo *geo = scan->state;
	const struct oh_words *words = &scan->words;
	const char *value = oh_word(words, 1);
	unsigned at = 0;

	if (oh_word_is(words, 0, "geo") && words->count <= 4) {
		*geo = (struct geo){"0"};
		oh_scan_enter_list(scan, oh_word(words, words->count - 2));
		return 0;
	}
	if (oh_word_is(words, 0, "} ranges proxy proxy_recursive"))
		return 0;
	if (words->count != 3 || !oh_word_is(words, 2, ";"))
		return OH_FOREIGN;
	if (oh_word_is(words, 0, "default")) {
		snprintf(geo->usual, sizeof(geo->usual), "%s", value);
		return 0;
	}
	if (strcmp(value, geo->usual) == 0)
		return oh_scan_emit_words(scan, &at, OH_EXCEPTED, error);
	if (!geo->listed[0])
		snprintf(geo->listed, sizeof(geo->listed), "%s", value);
	if (strcmp(value, geo->listed) != 0 || oh_field_is(value, "0 no off false"))
		return oh_doubt(error, "does the value '%.60s' mean that the network is listed?",
				value);
	return oh_scan_emit_words(scan, &at, oh_verdict_of(value), error);
}

const struct oh_format oh_format_geo = {"nginx geo", .state_size = sizeof(struct geo),
					.claim = claim_geo, .line = geo_line};

static enum oh_claim claim_apache(const struct oh_scan *scan)
{
	const struct oh_words *words = &scan->words;

	if (oh_word_is(words, 0,
		       "<virtualhost <directory <location <files <ifmodule <limit <requireall> "
		       "<requirenone> <requireany>"))
		return OH_OPENS;
	/* Not "deny from A to B port 22", which is ufw's. */
	if (oh_word_is(words, 0, "allow deny") && oh_word_is(words, 1, "from"))
		return oh_words_find(words, 2, "to port proto") < words->count ? OH_NOT_MINE
									       : OH_MINE;
	return (oh_word_is(words, 0, "require") && oh_word_is(words, 1, "ip not all")) ||
			       (oh_word_is(words, 0, "order") && oh_word_is(words, 1, "allow deny"))
		       ? OH_MINE
		       : OH_NOT_MINE;
}

/* Apache also takes the first one to three bytes of an address for their subnet. */
static int read_apache_network(struct oh_scan *scan, unsigned *at, enum oh_verdict verdict,
			       struct oh_error *error)
{
	const char *word = scan->words.list[*at];
	size_t length = strlen(word), bytes = 1;
	struct oh_network network;
	char whole[32];

	length -= length && word[length - 1] == '.';
	for (size_t i = 0; i < length; i++)
		bytes += word[i] == '.';
	if (bytes > 3 || length > 11 || strspn(word, "0123456789.") < length)
		return oh_scan_emit_words(scan, at, verdict, error);
	snprintf(whole, sizeof(whole), "%.*s%s", (int)length, word, &".*.*.*"[2 * (bytes - 1)]);
	if (oh_network_parse(whole, &network, NULL) < 0)
		return oh_fail(error, EINVAL, "'%.60s' is not an IP address, nor the start of one",
			       word);
	++*at;
	return oh_scan_emit(scan, &network, verdict, error);
}

static int read_hosts(struct oh_scan *scan, unsigned at, enum oh_verdict verdict,
		      struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	int rc = at < words->count ? 0 : OH_FOREIGN;

	while (at < words->count && rc == 0 && !oh_word_is(words, at, ";")) {
		if (oh_word_is(words, at, "env")) {
			oh_scan_count(scan, OH_OMIT_CONDITIONAL, oh_scan_line(scan));
			at += 3;
		} else if (oh_word_is(words, at, "all")) {
			rc = oh_scan_catch_all(scan, verdict);
			at++;
		} else if (oh_word_is(words, at, ",")) {
			at++;
		} else {
			rc = read_apache_network(scan, &at, verdict, error);
		}
	}
	return rc;
}

static int read_require(struct oh_scan *scan, struct oh_error *error)
{
	const struct server *server = scan->state;
	const struct oh_words *words = &scan->words;
	bool negated = oh_word_is(words, 1, "not");
	enum oh_verdict verdict = negated != server->in_require_none ? OH_DENIED : OH_ALLOWED;

	scan->precedence = OH_DENY_WINS;
	if (oh_word_is(words, 1, "all"))
		return oh_scan_catch_all(scan,
					 oh_word_is(words, 2, "denied") ? OH_DENIED : OH_ALLOWED);
	if (oh_word_is(words, 1 + negated, "ip"))
		return read_hosts(scan, 2 + negated, verdict, error);
	return oh_scan_omit(scan, OH_OMIT_CONDITIONAL);
}

static int apache_line(struct oh_scan *scan, struct oh_error *error)
{
	struct server *server = scan->state;
	const struct oh_words *words = &scan->words;

	if (oh_word_is(words, 0, "allow deny"))
		return read_hosts(scan, 1 + oh_word_is(words, 1, "from"),
				  oh_word_is(words, 0, "deny") ? OH_DENIED : OH_ALLOWED, error);
	if (oh_word_is(words, 0, "require"))
		return read_require(scan, error);
	/* The kind of rule that is asked last has the last word. */
	if (oh_word_is(words, 0, "order"))
		scan->precedence = oh_word_is(words, 1, "deny") ? OH_ALLOW_WINS : OH_DENY_WINS;
	else if (oh_word_is(words, 0, "<requirenone> </requirenone>"))
		server->in_require_none = words->list[0][1] != '/';
	else if (oh_word_is(words, 0, "<directory <location <files <virtualhost"))
		enter_block(scan);
	else if (strcasestr(words->line, "REMOTE_ADDR"))
		return oh_scan_omit(scan, OH_OMIT_UNRELATED);
	else if (oh_words_hold_address(words) ? !oh_word_is(words, 0, APACHE_OTHERS)
					      : words->count == 1 && *words->list[0] != '<')
		return OH_FOREIGN;
	return 0;
}

const struct oh_format oh_format_apache = {
	"apache", OH_ALLOW_WINS, false, sizeof(struct server), claim_apache, apache_line};
