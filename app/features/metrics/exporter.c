/* SPDX-License-Identifier: BSD-3-Clause */
/* The HTTP server that Prometheus scrapes. It runs on the control loop and changes nothing. */
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <netdb.h>
#include <stdio.h>
#include <unistd.h>

#include "app/control/change.h"
#include "app/features/metrics/metrics.h"
#include "app/loop/loop.h"

#define DEFAULT_ADDRESS "127.0.0.1"
#define DEFAULT_PORT 9478
#define CONNECTIONS_MAX 16
#define TIMEOUT_SECONDS 10
#define HEADERS_MAX 8192

struct endpoint {
	struct oh_addr address;
	uint16_t port; /* as asked for: 0 lets the system choose */
};

struct exporter {
	bool enabled;
	struct endpoint endpoint;
	uint16_t bound_port; /* as given */
	struct evhttp *http; /* NULL under --check */
};

static struct exporter live;
static struct bufferevent *connections[CONNECTIONS_MAX];

static void answer(struct evhttp_request *request, void *context)
{
	const struct router *router = context;
	const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
	struct evkeyvalq *headers = evhttp_request_get_output_headers(request);

	if (!path || strcmp(path, "/metrics") != 0) {
		evhttp_send_error(request, HTTP_NOTFOUND, "Only /metrics is here");
	} else if (!router->running) {
		evhttp_send_error(request, HTTP_SERVUNAVAIL, "Starting");
	} else {
		/* One request a connection, so that a client cannot pile up pages unread. */
		evhttp_add_header(headers, "Connection", "close");
		evhttp_add_header(headers, "Content-Type",
				  "text/plain; version=0.0.4; charset=utf-8");
		metrics_write(router, evhttp_request_get_output_buffer(request));
		evhttp_send_reply(request, HTTP_OK, "OK", NULL);
	}
}

static bool is_served(struct bufferevent *connection)
{
	void *owner;

	bufferevent_getcb(connection, NULL, NULL, NULL, &owner);
	return owner != NULL;
}

static void release(struct bufferevent **place)
{
	if (!*place)
		return;
	if (is_served(*place))
		shutdown(bufferevent_getfd(*place), SHUT_RDWR);
	bufferevent_decref(*place);
	*place = NULL;
}

static void release_finished(struct router *router OH_UNUSED)
{
	for (unsigned i = 0; i < CONNECTIONS_MAX; i++)
		if (connections[i] && !is_served(connections[i]))
			release(&connections[i]);
}

/*
 * evhttp has no limit on connections, and idle ones could use up the descriptors that the control
 * socket needs. So each new one takes the place of the oldest, hanging up on it if it is still
 * open.
 *
 * libevent watches the descriptor until the last reference is gone, and that may be ours. So the
 * bufferevent must be the one to close it: evhttp would do so early, and whoever got the number
 * next would have its bytes read by the old watcher.
 */
static struct bufferevent *admit(struct event_base *events, void *context OH_UNUSED)
{
	static unsigned turn;
	struct bufferevent **place = &connections[turn++ % CONNECTIONS_MAX];

	release(place);
	*place = bufferevent_socket_new(events, -1, BEV_OPT_CLOSE_ON_FREE);
	if (*place) {
		bufferevent_incref(*place);
		bufferevent_setwatermark(*place, EV_READ, 0, 2 * HEADERS_MAX);
	}
	return *place;
}

/* Returns a listening socket. */
static int open_socket(struct exporter *exporter, struct oh_error *error)
{
	union {
		struct sockaddr any;
		struct sockaddr_in ipv4;
		struct sockaddr_in6 ipv6;
	} name = {.ipv6 = {.sin6_family = AF_INET6, .sin6_port = htons(exporter->endpoint.port)}};
	socklen_t size = sizeof(name);
	int fd, cause, on = 1;

	if (exporter->endpoint.address.family == OH_IPV4) {
		name.ipv4.sin_family = AF_INET;
		memcpy(&name.ipv4.sin_addr, exporter->endpoint.address.bytes,
		       sizeof(name.ipv4.sin_addr));
	} else {
		memcpy(&name.ipv6.sin6_addr, exporter->endpoint.address.bytes,
		       sizeof(name.ipv6.sin6_addr));
	}
	fd = socket(name.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) == 0 &&
	    bind(fd, &name.any, size) == 0 && listen(fd, CONNECTIONS_MAX) == 0 &&
	    getsockname(fd, &name.any, &size) == 0) {
		exporter->bound_port = ntohs(name.ipv6.sin6_port);
		return fd;
	}
	cause = errno;
	if (fd >= 0)
		close(fd);
	return oh_fail(error, cause, "cannot listen on %s port %u: %s",
		       oh_addr_text(&exporter->endpoint.address).s, exporter->endpoint.port,
		       strerror(cause));
}

static int open_server(struct router *router, struct exporter *exporter, struct oh_error *error)
{
	int fd = open_socket(exporter, error);
	struct evconnlistener *listener;

	if (fd < 0)
		return fd;
	listener = evconnlistener_new(loop_events(), NULL, NULL,
				      LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, fd);
	if (!listener) {
		close(fd);
		return oh_fail_memory(error);
	}
	exporter->http = evhttp_new(loop_events());
	if (!exporter->http || !evhttp_bind_listener(exporter->http, listener)) {
		if (exporter->http)
			evhttp_free(exporter->http);
		exporter->http = NULL;
		evconnlistener_free(listener);
		return oh_fail_memory(error);
	}
	evhttp_set_allowed_methods(exporter->http, EVHTTP_REQ_GET);
	evhttp_set_max_headers_size(exporter->http, HEADERS_MAX);
	evhttp_set_max_body_size(exporter->http, 0);
	evhttp_set_timeout(exporter->http, TIMEOUT_SECONDS);
	evhttp_set_bevcb(exporter->http, admit, NULL);
	evhttp_set_gencb(exporter->http, answer, router);
	return 0;
}

static void describe(struct request *request, const struct exporter *exporter)
{
	request_set(request, "enabled", json_boolean(exporter->enabled));
	if (!exporter->enabled)
		return;
	request_set(request, "address", json_string(oh_addr_text(&exporter->endpoint.address).s));
	request_set(request, "port", json_integer(exporter->bound_port));
}

static void close_server(struct exporter *exporter)
{
	if (exporter->http)
		evhttp_free(exporter->http);
	memset(exporter, 0, sizeof(*exporter));
}

static bool list(const struct router *router OH_UNUSED, struct listing *listing)
{
	if (live.enabled)
		listing->take(listing, &live.endpoint);
	return false;
}

static void spell(const struct router *router OH_UNUSED, const void *object,
		  struct config_writer *writer)
{
	const struct endpoint *endpoint = object;

	config_words(writer, "metrics enable address %s port %u",
		     oh_addr_text(&endpoint->address).s, endpoint->port);
}

/* Its `aside` is the new exporter, and after the switch the old one. */
static int prepare(struct change *change, struct edit *edit)
{
	struct exporter *exporter = edit->aside;

	if (!edit->wanted || exporter->enabled)
		return 0;
	exporter->enabled = true;
	memcpy(&exporter->endpoint, edit->wanted, sizeof(exporter->endpoint));
	return change->router->checking ? 0 : open_server(change->router, exporter, change->error);
}

static void report(struct change *change, struct edit *edit)
{
	if (!change->whole && edit->wanted)
		describe(change->request, &live);
}

static void commit(struct change *change, struct edit *edit)
{
	struct exporter old;

	memcpy(&old, &live, sizeof(old));
	memcpy(&live, edit->aside, sizeof(live));
	memcpy(edit->aside, &old, sizeof(old));
	report(change, edit);
}

static void release_aside(struct change *change OH_UNUSED, struct edit *edit)
{
	close_server(edit->aside);
}

static const struct kind exporter_kind = {
	.size = sizeof(struct endpoint),
	.aside_size = sizeof(struct exporter),
	.tally = "settings",
	.list = list,
	.spell = spell,
	.prepare = prepare,
	.commit = commit,
	.keep = report,
	.release = release_aside,
};

int cmd_metrics_enable(struct request *request)
{
	const char *address = command_arg(request->command, "address");
	struct oh_error *error = &request->error;
	struct endpoint endpoint;
	uint32_t port = DEFAULT_PORT;

	memset(&endpoint, 0, sizeof(endpoint));
	if (oh_addr_parse(address ? address : DEFAULT_ADDRESS, &endpoint.address, error) < 0 ||
	    command_number(request->command, "port", 0, UINT16_MAX, &port, error) < 0)
		return -EINVAL;
	endpoint.port = port;
	return change_set(request, &exporter_kind, &endpoint);
}

int cmd_metrics_disable(struct request *request)
{
	return change_remove(request, &exporter_kind, "");
}

int cmd_metrics_show(struct request *request)
{
	describe(request, &live);
	return 0;
}

static void stop(struct router *router OH_UNUSED)
{
	close_server(&live);
	for (unsigned i = 0; i < CONNECTIONS_MAX; i++)
		release(&connections[i]);
}

const struct feature metrics_feature = {
	.kinds = {&exporter_kind},
	.tick = release_finished,
	.stop = stop,
};
