/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/snmp/netsnmp.h"

#include "tools/snmp/rows.h"

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "tools/cli/client.h"
#include "tools/snmp/links.h"

#define PATIENCE_SECONDS 3 /* snmpd's, by default, is 6 */

/*
 * Rows stay fresh for a multiple of the time that reading them took, so that a walk of many
 * interfaces does not keep the router listing them.
 */
#define FRESH_FACTOR 20
#define FRESH_MIN (100 * OH_MILLISECOND)
#define FRESH_MAX (5 * OH_SECOND)

static struct {
	const char *socket;
	json_t *ours, *links; /* the last listings that were whole */
	int result;	      /* of the last question to the router */
	struct row *rows;
	size_t count;
	uint64_t fresh_until;
} table;

static void on_alarm(int number)
{
	client_interrupted = number;
}

static int ask_router(json_t *listing, struct oh_error *error)
{
	struct client client;
	int result;

	client_interrupted = 0;
	alarm(PATIENCE_SECONDS);
	result = client_open(&client, table.socket, error);
	if (result == 0) {
		result = client_call(&client, "snmp show", listing, NULL, error);
		client_close(&client);
	}
	alarm(0);
	if (result == -EINTR)
		oh_error_set(error, "onehopd does not answer");
	return result;
}

static void keep_if_whole(json_t **kept, json_t *listing, int result)
{
	json_decref(result == 0 ? *kept : listing);
	if (result == 0)
		*kept = listing;
}

static void read_listings(void)
{
	json_t *ours = json_array(), *links = json_array();
	struct oh_error error;
	int result = ours ? ask_router(ours, &error) : oh_fail_memory(&error);

	if (result != table.result)
		fprintf(stderr, "onehop-snmp: %s\n",
			result < 0 ? error.message : "onehopd answers");
	table.result = result;
	keep_if_whole(&table.ours, ours, result);
	result = links_list(links);
	if (result < 0 && result != -EINTR) /* that is a change during the dump */
		fprintf(stderr, "onehop-snmp: cannot list Linux's interfaces: %s\n",
			strerror(-result));
	keep_if_whole(&table.links, links, result);
}

static json_int_t number_in(json_t *values, const char *key)
{
	return json_integer_value(json_object_get(values, key));
}

/* The router's row comes before its TAP's. */
static int compare_rows(const void *a, const void *b)
{
	const struct row *left = a, *right = b;

	if (left->ifindex != right->ifindex)
		return left->ifindex < right->ifindex ? -1 : 1;
	return right->ours - left->ours;
}

static struct row *add_rows(struct row *end, json_t *listing, bool ours)
{
	json_t *values;
	size_t index;

	json_array_foreach(listing, index, values)
		*end++ = (struct row){number_in(values, "ifindex"), values, ours,
				      ours && table.result < 0};
	return end;
}

static unsigned long discontinuity_of(const struct row *row)
{
	const struct row *old = rows_from(row->ifindex);

	if (old && old->ifindex == row->ifindex &&
	    number_in(old->values, "since_ms") == number_in(row->values, "since_ms"))
		return old->discontinuity;
	return row->ours || table.count ? netsnmp_get_agent_uptime() : 0;
}

static void free_rows(void)
{
	for (size_t i = 0; i < table.count; i++)
		json_decref(table.rows[i].values);
	free(table.rows);
}

static void merge_listings(void)
{
	size_t most = json_array_size(table.ours) + json_array_size(table.links), count = 0;
	struct row *rows = oh_alloc_array(most + 1, sizeof(*rows));

	if (!rows)
		return;
	add_rows(add_rows(rows, table.ours, true), table.links, false);
	qsort(rows, most, sizeof(*rows), compare_rows);
	for (size_t i = 0; i < most; i++) {
		struct row row = rows[i];

		if (count && rows[count - 1].ifindex == row.ifindex)
			continue;
		if (!row.ours)
			link_add_speed(row.values);
		row.discontinuity = discontinuity_of(&row);
		json_incref(row.values);
		rows[count++] = row;
	}
	free_rows();
	table.rows = rows;
	table.count = count;
}

void rows_refresh(void)
{
	uint64_t start = oh_now(), end;

	if (start < table.fresh_until)
		return;
	read_listings();
	merge_listings();
	end = oh_now();
	table.fresh_until =
		end + OH_MIN(OH_MAX(FRESH_FACTOR * (end - start), FRESH_MIN), FRESH_MAX);
}

size_t rows_count(void)
{
	return table.count;
}

const struct row *rows_from(uint64_t ifindex)
{
	size_t low = 0, high = table.count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (table.rows[middle].ifindex < ifindex)
			low = middle + 1;
		else
			high = middle;
	}
	return low < table.count ? &table.rows[low] : NULL;
}

void rows_note_discontinuity(void)
{
	for (size_t i = 0; i < table.count; i++)
		table.rows[i].discontinuity = table.rows[i].ours ? netsnmp_get_agent_uptime() : 0;
}

void rows_start(const char *socket)
{
	sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
	table.socket = socket;
	rows_refresh();
}

void rows_stop(void)
{
	free_rows();
	json_decref(table.ours);
	json_decref(table.links);
}
