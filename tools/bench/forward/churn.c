/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/forward/churn.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <xxhash.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/formats/routes.h"

#define UPDATES_MAX 250000
#define WITHDRAWAL UINT8_MAX
#define WITHDRAW_EVERY 33
#define WITHDRAWN_FOR 1000 /* updates; no multiple of WITHDRAW_EVERY */
#define LAPS 2
#define REPLY_SECONDS 30

struct update {
	struct oh_prefix prefix;
	uint8_t gateway; /* on the first lap; or WITHDRAWAL */
};

struct churn {
	struct update updates[UPDATES_MAX]; /* sorted by prefix, once the text is made */
	size_t count;

	char *text; /* the commands of all laps */
	size_t text_size;
	size_t written, allowed; /* offsets in it */

	int fd;
	uint64_t issued, answered, accepted;
	char replies[1 << 16];
	size_t replies_size;

	double seconds;
	uint64_t accepted_in_time;
};

static unsigned gateway_on_lap(const struct update *update, unsigned lap)
{
	return (update->gateway + lap) % NETWORK_GATEWAYS;
}

static void draw_updates(struct churn *churn, const struct workload *workload)
{
	struct oh_rng rng = {5};

	for (size_t i = 0; i < UPDATES_MAX; i++) {
		struct update *update = &churn->updates[i];
		uint32_t route = oh_rng_below(&rng, workload->count[OH_IPV4]);

		update->prefix = workload->routes[OH_IPV4][route].prefix;
		update->gateway = oh_rng_below(&rng, NETWORK_GATEWAYS);
		if (i % WITHDRAW_EVERY == 0 && i + WITHDRAWN_FOR < UPDATES_MAX &&
		    update->prefix.length > 0)
			update->gateway = WITHDRAWAL;
		else if (i >= WITHDRAWN_FOR && update[-WITHDRAWN_FOR].gateway == WITHDRAWAL)
			update->prefix = update[-WITHDRAWN_FOR].prefix;
	}
	churn->count = UPDATES_MAX;
}

static int take_record(void *context, const struct oh_route_record *record)
{
	struct churn *churn = context;
	uint64_t hash = XXH3_64bits(record->hops, record->hop_count * sizeof(*record->hops));

	if (churn->count == UPDATES_MAX)
		return -ENOBUFS;
	if (record->prefix.length > 0)
		churn->updates[churn->count++] = (struct update){
			record->prefix,
			record->type == OH_RECORD_WITHDRAW ? WITHDRAWAL : hash % NETWORK_GATEWAYS,
		};
	return 0;
}

static int read_updates(struct churn *churn, const char *path, struct oh_error *error)
{
	int rc = oh_route_file_read(path, take_record, churn, error);

	if (rc == 0 && churn->count == 0)
		return oh_fail(error, EINVAL, "%s holds no update", path);
	return rc == -ENOBUFS ? 0 : rc;
}

static void print_update(FILE *text, const struct update *update, unsigned lap)
{
	struct oh_addr via =
		network_gateway(&(struct network){.ports = 2}, update->prefix.addr.family,
				gateway_on_lap(update, lap))
			.addr;

	if (update->gateway == WITHDRAWAL)
		fprintf(text, "route del %s\n", oh_prefix_text(&update->prefix).s);
	else
		fprintf(text, "route replace %s via %s\n", oh_prefix_text(&update->prefix).s,
			oh_addr_text(&via).s);
}

/* Ahead of time, since the sender shares a CPU with the router's control thread. */
static int make_text(struct churn *churn, struct oh_error *error)
{
	FILE *text = open_memstream(&churn->text, &churn->text_size);
	bool failed;

	if (!text)
		return oh_fail_memory(error);
	for (unsigned lap = 0; lap < LAPS; lap++)
		for (size_t i = 0; i < churn->count; i++)
			print_update(text, &churn->updates[i], lap);
	failed = ferror(text);
	return fclose(text) != 0 || failed ? oh_fail_memory(error) : 0;
}

static int compare_updates(const void *a, const void *b)
{
	return oh_prefix_compare(&((const struct update *)a)->prefix,
				 &((const struct update *)b)->prefix);
}

int churn_create(const struct workload *workload, const char *path, struct churn **churn,
		 struct oh_error *error)
{
	struct churn *made = *churn = oh_alloc(sizeof(*made));
	int rc = 0;

	if (!made)
		return oh_fail_memory(error);
	made->fd = -1;
	if (path)
		rc = read_updates(made, path, error);
	else
		draw_updates(made, workload);
	if (rc == 0)
		rc = make_text(made, error);
	qsort(made->updates, made->count, sizeof(made->updates[0]), compare_updates);
	return rc;
}

void churn_destroy(struct churn *churn)
{
	if (!churn)
		return;
	if (churn->fd >= 0)
		close(churn->fd);
	free(churn->text);
	free(churn);
}

/* onehopd may read its ports a moment before it listens. */
int churn_connect(struct churn *churn, const char *socket_path, struct oh_error *error)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	uint64_t start = oh_now();

	snprintf(address.sun_path, sizeof(address.sun_path), "%s", socket_path);
	churn->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	while (connect(churn->fd, (struct sockaddr *)&address, sizeof(address)) < 0) {
		if (oh_seconds_since(start) > REPLY_SECONDS)
			return oh_fail(error, EIO, "cannot connect to %s: %s", socket_path,
				       strerror(errno));
		usleep(1000);
	}
	return 0;
}

/* Lets more commands go, up to `total` since the start, and up to the end of the text. */
static void allow(struct churn *churn, uint64_t total)
{
	if (churn->written == churn->text_size)
		churn->written = churn->allowed = 0;
	for (; churn->issued < total && churn->allowed < churn->text_size; churn->issued++)
		churn->allowed = strchr(churn->text + churn->allowed, '\n') + 1 - churn->text;
}

/* A refusal is no error: a real stream withdraws routes that the table never had. */
static void count_replies(struct churn *churn)
{
	static const char ok[] = "{\"ok\":true";
	char *line = churn->replies, *end = line + churn->replies_size, *newline;

	for (; (newline = memchr(line, '\n', end - line)); line = newline + 1) {
		churn->answered++;
		churn->accepted += strncmp(line, ok, sizeof(ok) - 1) == 0;
	}
	churn->replies_size = end - line;
	memmove(churn->replies, line, churn->replies_size);
}

/* Writes what is allowed and reads what has come, then rests for a millisecond. */
static int exchange(struct churn *churn, struct oh_error *error)
{
	ssize_t size = send(churn->fd, churn->text + churn->written,
			    churn->allowed - churn->written, MSG_NOSIGNAL);

	churn->written += OH_MAX(size, 0);
	while ((size = read(churn->fd, churn->replies + churn->replies_size,
			    sizeof(churn->replies) - churn->replies_size)) > 0) {
		churn->replies_size += size;
		count_replies(churn);
	}
	if (size == 0 || errno != EAGAIN)
		return oh_fail(error, EPIPE, "onehopd has closed its socket");
	poll(NULL, 0, 1);
	return 0;
}

int churn_run(struct churn *churn, double seconds, struct oh_error *error)
{
	uint64_t start = oh_now(), issued = churn->issued, accepted = churn->accepted;
	double elapsed;
	int rc = 0;

	while (rc == 0 && (elapsed = oh_seconds_since(start)) < seconds) {
		allow(churn, issued + (uint64_t)(elapsed * CHURN_RATE));
		rc = exchange(churn, error);
	}
	churn->seconds += elapsed;
	churn->accepted_in_time += churn->accepted - accepted;
	return rc;
}

int churn_finish(struct churn *churn, struct oh_error *error)
{
	uint64_t start = oh_now();
	int rc = 0;

	while (rc == 0 && churn->answered < churn->issued) {
		if (oh_seconds_since(start) > REPLY_SECONDS)
			return oh_fail(error, ETIMEDOUT, "onehopd has stopped answering");
		rc = exchange(churn, error);
	}
	return rc;
}

double churn_rate(const struct churn *churn)
{
	return (double)churn->accepted_in_time / churn->seconds;
}

static const struct update *first_update(const struct churn *churn, const struct oh_prefix *prefix)
{
	size_t low = 0, high = churn->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (oh_prefix_compare(&churn->updates[middle].prefix, prefix) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return &churn->updates[low];
}

/* Whether an update gives `prefix` this gateway. Sets `withdrawn` if one takes the prefix away. */
static bool is_announced(const struct churn *churn, const struct oh_prefix *prefix,
			 unsigned gateway, bool *withdrawn)
{
	const struct update *update = first_update(churn, prefix);

	for (; update < churn->updates + churn->count && oh_prefix_equal(&update->prefix, prefix);
	     update++) {
		*withdrawn |= update->gateway == WITHDRAWAL;
		for (unsigned lap = 0; update->gateway != WITHDRAWAL && lap < LAPS; lap++)
			if (gateway_on_lap(update, lap) == gateway)
				return true;
	}
	return false;
}

/* Goes from the longest prefix towards the shortest, until it meets one that is always there. */
bool churn_allows(const struct churn *churn, const struct workload *workload,
		  const struct oh_addr *addr, unsigned gateway)
{
	const struct workload_route *route = workload_match(workload, addr);
	struct oh_prefix prefix = {.addr = *addr};

	for (int length = (int)oh_family_bits(addr->family); length >= 0; length--) {
		bool withdrawn = false;

		prefix.length = length;
		oh_prefix_mask(&prefix);
		if (is_announced(churn, &prefix, gateway, &withdrawn))
			return true;
		if (!route || route->prefix.length != length)
			continue;
		if (network_gateway_of(route->hop) == gateway)
			return true;
		if (!withdrawn)
			return false;
		route = route->parent < 0 ? NULL : &workload->routes[addr->family][route->parent];
	}
	return gateway == NETWORK_DEFAULT_GATEWAY;
}
