/* SPDX-License-Identifier: BSD-3-Clause */
/* sFlow's commands, its place in the configuration, and its metrics. */
#include <stdio.h>

#include "app/control/change.h"
#include "app/datapath/view.h"
#include "app/features/sflow/agent.h"
#include "app/features/sflow/datasource.h"

#define DEFAULT_PORT 6343
#define DEFAULT_RATE 1000
#define DEFAULT_INTERVAL 20
#define INTERVAL_MAX 86400

struct rate_spec {
	uint32_t iface;

	uint32_t rate;
};

static bool is_unspecified(const struct oh_addr *address)
{
	return oh_addr_equal(address, &(struct oh_addr){.family = address->family});
}

static bool list_agent(const struct router *router OH_UNUSED, struct listing *listing)
{
	if (agent_settings())
		listing->take(listing, agent_settings());
	return false;
}

/* A line for each collector. The first has the agent's own settings too. */
static void spell_agent(const struct router *router OH_UNUSED, const void *object,
			struct config_writer *writer)
{
	const struct agent_settings *settings = object;

	for (unsigned i = 0; i < settings->collectors.count; i++) {
		const struct collector *collector = &settings->collectors.at[i];

		if (i > 0)
			config_end(writer);
		config_words(writer, "sflow enable collector %s port %u",
			     oh_addr_text(&collector->address).s, collector->port);
		if (i == 0)
			config_words(writer, "rate %u interval %u", settings->rate,
				     settings->interval);
		if (i == 0 && !is_unspecified(&settings->address))
			config_words(writer, "agent %s", oh_addr_text(&settings->address).s);
	}
}

static int prepare_agent(struct change *change, struct edit *edit)
{
	if (!edit->wanted || change->router->checking)
		return 0;
	return agent_create(change->router, change->error);
}

static void commit_agent(struct change *change, struct edit *edit)
{
	agent_configure(change->router, edit->wanted);
}

static const struct kind agent_kind = {
	.size = sizeof(struct agent_settings),
	.tally = "settings",
	.list = list_agent,
	.spell = spell_agent,
	.prepare = prepare_agent,
	.commit = commit_agent,
};

static int read_address(struct request *request, const char *key, struct oh_addr *address)
{
	const char *text = command_arg(request->command, key);

	if (!text)
		return 0;
	if (oh_addr_parse(text, address, &request->error) < 0)
		return -EINVAL;
	if (is_unspecified(address) || addr_is_multicast(address) || addr_stays_on_link(address) ||
	    addr_is_ipv4_mapped(address))
		return oh_fail(&request->error, EINVAL,
			       "%s %s: give one host's own address, and not a link-local one", key,
			       text);
	return 0;
}

/* Without the word `port`, it keeps the one that it has. */
static int read_collector(struct request *request, struct collector *collector)
{
	uint32_t port = collector->port;

	if (read_address(request, "collector", &collector->address) < 0 ||
	    command_number(request->command, "port", 1, UINT16_MAX, &port, &request->error) < 0)
		return -EINVAL;
	collector->port = port;
	return 0;
}

/* A port of 0 stands for any. */
static bool is_meant(const struct collector *collector, const struct collector *named)
{
	return oh_addr_equal(&collector->address, &named->address) &&
	       (!named->port || collector->port == named->port);
}

int cmd_sflow_enable(struct request *request)
{
	struct agent_settings settings = {.rate = DEFAULT_RATE, .interval = DEFAULT_INTERVAL};
	struct collectors *collectors = &settings.collectors;
	struct collector named = {.port = DEFAULT_PORT};
	const struct command *command = request->command;
	struct oh_error *error = &request->error;
	unsigned at = 0;

	change_get(request, &agent_kind, &settings);
	if (read_collector(request, &named) < 0 ||
	    command_number(command, "rate", 1, SAMPLE_RATE_MAX, &settings.rate, error) < 0 ||
	    command_number(command, "interval", 0, INTERVAL_MAX, &settings.interval, error) < 0 ||
	    read_address(request, "agent", &settings.address) < 0)
		return -EINVAL;
	while (at < collectors->count && !is_meant(&collectors->at[at], &named))
		at++;
	if (at == COLLECTORS_MAX)
		return oh_fail(error, ENOSPC,
			       "there may be %d collectors; remove one with: sflow disable "
			       "collector ADDRESS",
			       COLLECTORS_MAX);
	if (at == collectors->count)
		collectors->at[collectors->count++] = named;
	return change_set(request, &agent_kind, &settings);
}

int cmd_sflow_disable(struct request *request)
{
	const char *address = command_arg(request->command, "collector");
	struct agent_settings settings = {0};
	struct collectors kept = {0};
	struct collector named = {0};

	if (read_collector(request, &named) < 0)
		return -EINVAL;
	if (!address && named.port)
		return oh_fail(&request->error, EINVAL, "port needs collector ADDRESS");
	change_get(request, &agent_kind, &settings);
	for (unsigned i = 0; address && i < settings.collectors.count; i++)
		if (!is_meant(&settings.collectors.at[i], &named))
			kept.at[kept.count++] = settings.collectors.at[i];
	if (address && kept.count == settings.collectors.count)
		return oh_fail(&request->error, ENOENT, "%s is not a collector%s", address,
			       named.port ? " on that port" : "");
	settings.collectors = kept;
	return kept.count ? change_set(request, &agent_kind, &settings)
			  : change_remove(request, &agent_kind, &settings);
}

static bool list_rates(const struct router *router, struct listing *listing)
{
	IFACE_FOREACH(iface, router)
		if (datasource_of(iface)->own_rate != RATE_DEFAULT)
			listing->take(listing, &(struct rate_spec){iface->id,
								   datasource_of(iface)->own_rate});
	return false;
}

static bool find_rate(const struct router *router, void *object)
{
	struct rate_spec *spec = object;

	spec->rate = datasource_of(iface_get(router, spec->iface))->own_rate;
	return spec->rate != RATE_DEFAULT;
}

static void spell_rate(const struct router *router, const void *object,
		       struct config_writer *writer)
{
	const struct rate_spec *spec = object;

	if (spec->rate == RATE_OFF)
		config_words(writer, "set sflow rate off dev");
	else
		config_words(writer, "set sflow rate %u dev", spec->rate);
	config_name(writer, iface_get(router, spec->iface)->name);
}

static void commit_rate(struct change *change, struct edit *edit)
{
	const struct rate_spec *spec = edit->object;
	const struct iface *iface = iface_get(change->router, spec->iface);

	if (iface_is_in_service(iface))
		datasource_set_rate(iface, edit->wanted ? spec->rate : RATE_DEFAULT);
}

static const struct kind rate_kind = {
	.size = sizeof(struct rate_spec),
	.key_size = offsetof(struct rate_spec, rate),
	.tally = "settings",
	.list = list_rates,
	.find = find_rate,
	.spell = spell_rate,
	.commit = commit_rate,
};

int cmd_set_sflow_rate(struct request *request)
{
	struct rate_spec spec = {.rate = RATE_OFF};
	struct iface *iface;
	int rc = request_iface(request, "dev", &iface);

	if (rc == 0)
		rc = command_number(request->command, "N", 1, SAMPLE_RATE_MAX, &spec.rate,
				    &request->error);
	if (rc < 0)
		return rc;
	spec.iface = iface->id;
	if (command_arg(request->command, "default"))
		return change_remove(request, &rate_kind, &spec);
	return change_set(request, &rate_kind, &spec);
}

static json_t *describe_counts(void)
{
	struct agent_counts counts = agent_counts();

	return json_pack("{sI sI}", "samples", (json_int_t)counts.samples, "lost",
			 (json_int_t)counts.lost);
}

static json_t *describe_collector(const struct collector *collector)
{
	struct delivery delivery = exporter_delivery(collector);
	json_t *row = json_pack("{ss si}", "address", oh_addr_text(&collector->address).s, "port",
				collector->port);

	json_set_count(row, "datagrams", delivery.datagrams);
	json_set_count(row, "samples", delivery.samples);
	json_set_count(row, "lost", delivery.lost);
	if (delivery.error)
		json_set_text(row, "error", strerror(delivery.error));
	return row;
}

static void describe_source(const struct iface *iface, json_t *reply)
{
	const struct datasource *source = datasource_refresh(datasource_of(iface));

	json_set_text(reply, "name", iface->name);
	json_set_count(reply, "ifindex", source->ifindex);
	json_set_count(reply, "rate", datasource_rate(iface));
	json_set_count(reply, "pool", source->pool);
	json_set_count(reply, "samples", source->samples);
	json_set_count(reply, "lost", source->lost);
}

static void describe_agent(const struct agent_settings *settings, json_t *reply)
{
	json_t *collectors = json_array();

	json_set_text(reply, "agent", oh_addr_text(agent_address()).s);
	json_set_count(reply, "rate", settings->rate);
	json_set_count(reply, "interval", settings->interval);
	json_object_update_new(reply, describe_counts());
	for (unsigned i = 0; i < settings->collectors.count; i++)
		json_array_append_new(collectors, describe_collector(&settings->collectors.at[i]));
	json_object_set_new(reply, "collectors", collectors);
}

int cmd_sflow_show(struct request *request)
{
	struct iface *iface;
	int rc = request_iface(request, "dev", &iface);

	if (rc < 0)
		return rc;
	request_set(request, "enabled", json_boolean(agent_settings()));
	if (iface)
		describe_source(iface, request_reply(request));
	else if (agent_settings())
		describe_agent(agent_settings(), request_reply(request));
	return 0;
}

static void stats(const struct router *router OH_UNUSED, json_t *reply)
{
	if (agent_settings())
		json_object_set_new(reply, "sflow", describe_counts());
}

static void readings(const struct router *router OH_UNUSED, json_t *all)
{
	const struct agent_settings *settings = agent_settings();
	json_t *rows = json_object();

	for (unsigned i = 0; settings && i < settings->collectors.count; i++) {
		const struct collector *collector = &settings->collectors.at[i];
		char name[sizeof(struct oh_text) + sizeof("[]:65535")];

		snprintf(name, sizeof(name),
			 collector->address.family == OH_IPV4 ? "%s:%u" : "[%s]:%u",
			 oh_addr_text(&collector->address).s, collector->port);
		json_object_set_new(rows, name, describe_collector(collector));
	}
	json_object_set_new(all, "collectors", rows);
}

static const struct metric agent_metrics[] = {
	{"samples", "sflow_samples_total", "Sampled packets that were exported."},
	{"lost", "sflow_lost_samples_total", "Sampled packets that the agent had no room for."},
	{0},
};

static const struct metric collector_metrics[] = {
	{"datagrams", "sflow_collector_datagrams_total", "Datagrams for the collector."},
	{"samples", "sflow_collector_samples_total", "Flow and counter samples in them."},
	{"lost", "sflow_collector_lost_samples_total", "Those that are known not to have arrived."},
	{0},
};

static const struct metric_section metrics[] = {
	{"sflow", agent_metrics},
	{"collectors", collector_metrics, "collector"},
	{0},
};

static void quiesce(struct router *router OH_UNUSED)
{
	agent_flush();
}

static void stop(struct router *router OH_UNUSED)
{
	agent_destroy();
}

const struct feature sflow_feature = {
	.kinds = {&agent_kind, &rate_kind},
	.observer = {.iface_added = datasource_add,
		     .iface_removed = datasource_remove,
		     .settle = datasources_settle},
	.quiesce = quiesce,
	.stop = stop,
	.stats = stats,
	.readings = readings,
	.metrics = metrics,
};
