/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Each story starts a daemon, and takes it through some big operations while a bystander changes a
 * route. It is told at two sizes, so that the rows' `seconds` show how the work grows.
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "lib/base/clock.h"
#include "lib/base/random.h"
#include "tools/bench/update/bystander.h"
#include "tools/bench/update/failover.h"
#include "tools/bench/update/rows.h"

#define WAN "port add wan net_null0,no-rx=1"
#define LAN "port add lan net_null1,no-rx=1"
#define INPUT "input"
#define ROWS_MAX 4

struct trial {
	struct scene scene;
	struct daemon daemon;
	struct bystander bystander;
	size_t size;
	struct oh_error *error;
	int rc; /* once it is negative, all below do nothing */
};

/* Writes line `index` of a file. */
typedef void line_writer(FILE *file, size_t index);

static void write_input(struct trial *trial, const char *head, line_writer *write, size_t count)
{
	FILE *file = trial->rc ? NULL : fopen(INPUT, "we");

	if (file) {
		fputs(head, file);
		for (size_t i = 0; i < count; i++)
			write(file, i);
	}
	if (!trial->rc && (!file || fclose(file) != 0))
		trial->rc = oh_fail(trial->error, EIO, "cannot write in %s", trial->scene.folder);
}

static void order(struct trial *trial, const char *command)
{
	if (!trial->rc)
		trial->rc = bystander_sit_through(&trial->bystander, &trial->daemon, command,
						  trial->error);
}

/* "VERB FILE OPTIONS", which lasts until the next call. */
static const char *on_input(const struct trial *trial, const char *verb, const char *options)
{
	static char command[2 * PATH_MAX];

	snprintf(command, sizeof(command), "%s \"%s\" %s", verb, scene_path(&trial->scene, INPUT),
		 options);
	return command;
}

static void rest(struct trial *trial)
{
	if (!trial->rc)
		trial->rc = bystander_outlast(&trial->bystander, trial->error);
}

static bool is_wanted(const char *name, size_t size)
{
	char whole[64];

	snprintf(whole, sizeof(whole), "stall/%s/%zu", name, size);
	return update_row_wanted(whole);
}

/* How far the IPv4 routes are from this many and the bystander's. Workers must agree with them. */
static uint64_t count_wrong(struct trial *trial, size_t routes)
{
	json_int_t count = 0;
	json_t *summary;

	order(trial, "route verify");
	order(trial, "route summary");
	summary = json_loads(trial->daemon.reply, 0, NULL);
	json_unpack(summary, "{s{sI}}", "ipv4", "routes", &count);
	json_decref(summary);
	return llabs(count - (json_int_t)routes - 1);
}

static void begin_row(struct trial *trial)
{
	rest(trial);
	bystander_begin(&trial->bystander);
}

/* What the daemon still does after its reply counts for the wait, but not for the seconds. */
static void end_row(struct trial *trial, const char *name, size_t routes)
{
	double seconds = oh_seconds_since(trial->bystander.began);
	struct bystander figures;
	uint64_t wrong;

	rest(trial);
	if (!is_wanted(name, trial->size))
		return;
	figures = trial->bystander;
	wrong = count_wrong(trial, routes);
	if (!trial->rc)
		bystander_report(&figures, name, trial->size, seconds, wrong);
}

static void row(struct trial *trial, const char *name, const char *command, size_t routes)
{
	begin_row(trial);
	order(trial, command);
	end_row(trial, name, routes);
}

static struct oh_text ipv4(uint32_t number)
{
	struct oh_addr addr = oh_addr_from_ipv4(number);

	return oh_addr_text(&addr);
}

/* The nth /30 of 10.0.0.0/8. */
static struct oh_text subnet(size_t index, unsigned host)
{
	return ipv4((10 << 24) + 4 * index + host);
}

static void write_address(FILE *file, size_t index)
{
	fprintf(file, "address add %s/30 dev wan\n", subnet(index, 1).s);
}

static void write_vlan(FILE *file, size_t index)
{
	fprintf(file, "vlan add v%zu link wan id %zu host\naddress add %s/30 dev v%zu\n", index,
		index + 1, subnet(index, 1).s, index);
}

/* Each address has a connected route, and Linux announces another. */
static void tell_of_vlans(struct trial *trial)
{
	write_input(trial, WAN " host\n", write_vlan, trial->size);
	row(trial, "reload-adds-vlans", on_input(trial, "config reload", ""), 2 * trial->size);
	write_input(trial, WAN " host\n", NULL, 0);
	row(trial, "reload-removes-vlans", on_input(trial, "config reload", ""), 0);
}

static void tell_of_a_trunk(struct trial *trial)
{
	write_input(trial, WAN " host\n", write_vlan, trial->size);
	row(trial, "vlan-add", on_input(trial, "include", ""), 2 * trial->size);
	row(trial, "port-del", "port del wan", 0);
}

static void tell_of_addresses(struct trial *trial)
{
	write_input(trial, WAN "\n", write_address, trial->size);
	row(trial, "address-add", on_input(trial, "include", ""), trial->size);
}

/* The weights make each group another. */
static void write_group(FILE *file, size_t index)
{
	fprintf(file,
		"route add %s/30 nexthop via 198.18.0.1 dev wan weight %zu "
		"nexthop via 198.19.0.1 dev lan weight %zu\n",
		subnet(index, 0).s, 1000 + index % 250, 1000 + index / 250);
}

static void link_row(struct trial *trial, const char *name, const char *state)
{
	struct batch ip = {0};

	begin_row(trial);
	if (!trial->rc && (trial->rc = batch_open(&ip, trial->error)) == 0) {
		fprintf(ip.commands, "link set wan %s\n", state);
		fflush(ip.commands);
	}
	rest(trial);
	end_row(trial, name, trial->size);
	if (batch_close(&ip, trial->rc ? NULL : trial->error) < 0)
		trial->rc = -ECHILD;
}

static void tell_of_groups(struct trial *trial)
{
	static const char arrive[] = "neighbor add 198.18.0.1 lladdr 02:00:00:00:00:01 dev wan";

	write_input(trial, WAN " host\n" LAN "\n", write_group, trial->size);
	order(trial, on_input(trial, "include", ""));
	order(trial, "neighbor add 198.19.0.1 lladdr 02:00:00:00:00:02 dev lan");
	order(trial, arrive);
	row(trial, "neighbor-goes", "neighbor del 198.18.0.1 dev wan", trial->size);
	row(trial, "neighbor-returns", arrive, trial->size);
	link_row(trial, "link-goes", "down");
	link_row(trial, "link-returns", "up");
}

/* Distinct host routes, strewn over 32.0.0.0/3: an odd factor permutes the numbers. */
static struct oh_text host(size_t index)
{
	return ipv4(1U << 29 | (index * 0x9e3779b1U) % (1U << 29));
}

static void write_host(FILE *file, size_t index)
{
	fprintf(file, "%s/32 via 198.18.0.%zu\n", host(index).s, 1 + index % 200);
}

static void write_other_host(FILE *file, size_t index)
{
	write_host(file, index + (1 << 28));
}

static void write_load(FILE *file, size_t index OH_UNUSED)
{
	fputs("route load table\n", file);
}

static void tell_of_long_prefixes(struct trial *trial)
{
	write_input(trial, "", write_host, trial->size);
	order(trial, on_input(trial, "route load", ""));
	rename(INPUT, "table");
	write_input(trial, "", write_other_host, trial->size);
	row(trial, "load-replace", on_input(trial, "route load", "replace"), trial->size);
	write_input(trial, "", write_load, 1);
	row(trial, "reload-routes", on_input(trial, "config reload", ""), trial->size);
	row(trial, "route-flush", "route flush", 0);
}

/* Strewn over 2000::/3, so that each has a key of its own in the LPM's hash table. */
static void write_ipv6(FILE *file, size_t index)
{
	uint64_t bits = oh_mix64(index + 1);

	fprintf(file, "%x:%x:%x:%x::/64 via 2001:2::%zx\n", 0x2000 | (uint16_t)(bits >> 51),
		(uint16_t)(bits >> 32), (uint16_t)(bits >> 16), (uint16_t)bits, 1 + index % 200);
}

static void tell_of_ipv6(struct trial *trial)
{
	write_input(trial, "", write_ipv6, trial->size);
	order(trial, on_input(trial, "route load", ""));
	row(trial, "load-replace-ipv6", on_input(trial, "route load", "replace"), 0);
}

static void tell_of_blank_lines(struct trial *trial)
{
	gzFile file = gzopen(INPUT, "w1");
	char lines[10000];

	memset(lines, '\n', sizeof(lines));
	for (size_t done = 0; file && done < trial->size; done += sizeof(lines))
		gzwrite(file, lines, sizeof(lines));
	if (gzclose(file) != Z_OK)
		trial->rc = oh_fail(trial->error, EIO, "cannot write in %s", trial->scene.folder);
	row(trial, "include-blank-lines", on_input(trial, "include", ""), 0);
}

static int fill_kernel(const struct trial *trial, struct batch *ip)
{
	int rc = batch_open(ip, trial->error);

	if (rc < 0)
		return rc;
	fputs("address add 198.18.0.254/24 dev wan\n", ip->commands);
	for (size_t i = 0; i < trial->size; i++)
		fprintf(ip->commands, "route add %s/24 via 198.18.0.%zu\n",
			ipv4((32 << 24) + (i << 8)).s, 1 + i % 200);
	return batch_close(ip, trial->error);
}

/* A link that goes down may take routes with it unannounced, so onehopd reads them all again. */
static void tell_of_a_flap(struct trial *trial)
{
	struct batch ip = {0};

	order(trial, WAN " host");
	order(trial, LAN " host");
	trial->rc = trial->rc ? trial->rc : fill_kernel(trial, &ip);
	trial->rc =
		trial->rc ? trial->rc : daemon_command(&trial->daemon, trial->error, "route flush");
	trial->rc = trial->rc ? trial->rc : batch_open(&ip, trial->error);
	trial->rc =
		trial->rc ? trial->rc : bystander_use_kernel(&trial->bystander, &ip, trial->error);
	order(trial, "route verify");
	begin_row(trial);
	if (!trial->rc)
		fputs("link set lan down\nlink set lan up\n", ip.commands);
	rest(trial);
	end_row(trial, "kernel-route", trial->size + 1);
	batch_close(&ip, NULL);
}

static const struct story {
	void (*tell)(struct trial *trial);
	size_t size; /* the smaller */
	bool needs_linux;
	const char *rows[ROWS_MAX];
} stories[] = {
	{tell_of_vlans, 400, true, {"reload-adds-vlans", "reload-removes-vlans"}},
	{tell_of_a_trunk, 400, true, {"vlan-add", "port-del"}},
	{tell_of_addresses, 3000, false, {"address-add"}},
	{tell_of_groups,
	 5000,
	 true,
	 {"neighbor-goes", "neighbor-returns", "link-goes", "link-returns"}},
	{tell_of_long_prefixes, 1000000, false, {"load-replace", "reload-routes", "route-flush"}},
	{tell_of_ipv6, 100000, false, {"load-replace-ipv6"}},
	{tell_of_a_flap, 100000, true, {"kernel-route"}},
	{tell_of_blank_lines, 10000000, false, {"include-blank-lines"}},
};

static int tell(const struct story *story, size_t size, struct oh_error *error)
{
	struct trial trial = {.size = size, .error = error};
	int network = 0;

	trial.rc = scene_open(&trial.scene, error);
	if (!trial.rc && story->needs_linux && (network = scene_new_network(error)) < 0) {
		bench_note("no row stall/%s, nor its kin: %s", story->rows[0], error->message);
		scene_close(&trial.scene);
		return 0;
	}
	trial.rc = trial.rc ? trial.rc : daemon_start(&trial.daemon, error);
	trial.rc = trial.rc ? trial.rc : bystander_open(&trial.bystander, &trial.daemon, error);
	if (!trial.rc)
		story->tell(&trial);
	bystander_close(&trial.bystander);
	daemon_stop(&trial.daemon);
	if (network > 0)
		close(network);
	scene_close(&trial.scene);
	return trial.rc;
}

static bool has_wanted_row(const struct story *story, size_t size)
{
	for (unsigned i = 0; i < ROWS_MAX && story->rows[i]; i++)
		if (is_wanted(story->rows[i], size))
			return true;
	return false;
}

int update_stall_rows(const struct bench_args *args, struct oh_error *error)
{
	int rc = 0;

	for (const struct story *story = stories; story < stories + OH_COUNT(stories); story++) {
		size_t size = args->quick ? story->size / 10 : story->size;

		for (; size <= (args->quick ? story->size / 10 : 10 * story->size); size *= 10)
			if (rc == 0 && has_wanted_row(story, size))
				rc = tell(story, size, error);
	}
	return rc;
}
