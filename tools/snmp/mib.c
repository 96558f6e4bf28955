/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/snmp/mib.h"

#include "tools/snmp/netsnmp.h"

#include <net/if.h>

#include "lib/base/addr.h"
#include "lib/base/mem.h"

#define IF_NUMBER 1, 3, 6, 1, 2, 1, 2, 1, 0
#define IF_TABLE(column) {1, 3, 6, 1, 2, 1, 2, 2, 1, column}, 10
#define IF_X_TABLE(column) {1, 3, 6, 1, 2, 1, 31, 1, 1, 1, column}, 11
#define OID_MAX 12

enum {
	UP_OR_TRUE = 1,
	DOWN_OR_FALSE = 2,
	STATUS_UNKNOWN = 4,
};

enum form {
	FORM_INTEGER,
	FORM_TEXT,
	FORM_MAC,
	FORM_TRUTH,
	FORM_STATUS,
	FORM_BITS_A_SECOND,
	FORM_GAUGE,
	FORM_COUNTER32,
	FORM_COUNTER64,
	FORM_DISCONTINUITY,
};

static const struct column {
	const char *name;
	oid id[OID_MAX];
	size_t length;
	enum form form;
	const char *key; /* in the listing */
} columns[] = {
	{"ifIndex", IF_TABLE(1), FORM_INTEGER, "ifindex"},
	{"ifDescr", IF_TABLE(2), FORM_TEXT, "name"},
	{"ifType", IF_TABLE(3), FORM_INTEGER, "type"},
	{"ifMtu", IF_TABLE(4), FORM_INTEGER, "mtu"},
	{"ifSpeed", IF_TABLE(5), FORM_BITS_A_SECOND, "mbps"},
	{"ifPhysAddress", IF_TABLE(6), FORM_MAC, "mac"},
	{"ifAdminStatus", IF_TABLE(7), FORM_TRUTH, "admin_up"},
	{"ifOperStatus", IF_TABLE(8), FORM_STATUS, "up"},
	{"ifInOctets", IF_TABLE(10), FORM_COUNTER32, "rx_bytes"},
	{"ifInUcastPkts", IF_TABLE(11), FORM_COUNTER32, "rx_packets"},
	{"ifInDiscards", IF_TABLE(13), FORM_COUNTER32, "rx_discards"},
	{"ifInErrors", IF_TABLE(14), FORM_COUNTER32, "rx_errors"},
	{"ifOutOctets", IF_TABLE(16), FORM_COUNTER32, "tx_bytes"},
	{"ifOutUcastPkts", IF_TABLE(17), FORM_COUNTER32, "tx_packets"},
	{"ifOutErrors", IF_TABLE(20), FORM_COUNTER32, "tx_errors"},
	{"ifName", IF_X_TABLE(1), FORM_TEXT, "name"},
	{"ifHCInOctets", IF_X_TABLE(6), FORM_COUNTER64, "rx_bytes"},
	{"ifHCInUcastPkts", IF_X_TABLE(7), FORM_COUNTER64, "rx_packets"},
	{"ifHCOutOctets", IF_X_TABLE(10), FORM_COUNTER64, "tx_bytes"},
	{"ifHCOutUcastPkts", IF_X_TABLE(11), FORM_COUNTER64, "tx_packets"},
	{"ifHighSpeed", IF_X_TABLE(15), FORM_GAUGE, "mbps"},
	{"ifPromiscuousMode", IF_X_TABLE(16), FORM_TRUTH, "promisc"},
	{"ifCounterDiscontinuityTime", IF_X_TABLE(19), FORM_DISCONTINUITY},
};

struct row {
	json_int_t ifindex;
	json_t *values;
	unsigned long discontinuity; /* a sysUpTime */
	struct cell {
		const struct row *row;
		netsnmp_handler_registration *registration;
	} cells[OH_COUNT(columns)];
	struct row *next;
};

static struct row *rows; /* by ifindex */
static bool in_doubt;

static json_int_t number_in(json_t *values, const char *key)
{
	return json_integer_value(json_object_get(values, key));
}

static void answer_mac(netsnmp_variable_list *answer, const char *text)
{
	struct oh_mac mac;
	bool has_one = oh_mac_parse(text, &mac, NULL) == 0;

	snmp_set_var_typed_value(answer, ASN_OCTET_STR, mac.bytes, has_one ? sizeof(mac) : 0);
}

static void answer_cell(netsnmp_variable_list *answer, const struct row *row,
			const struct column *column)
{
	json_t *value = json_object_get(row->values, column->key);
	const char *text = json_is_string(value) ? json_string_value(value) : "";
	long truth = json_is_true(value) ? UP_OR_TRUE : DOWN_OR_FALSE;
	uint64_t number = json_integer_value(value);
	struct counter64 halves = {number >> 32, (uint32_t)number};

	switch (column->form) {
	case FORM_INTEGER:
		snmp_set_var_typed_integer(answer, ASN_INTEGER, (long)number);
		break;
	case FORM_TEXT:
		snmp_set_var_typed_value(answer, ASN_OCTET_STR, text, strlen(text));
		break;
	case FORM_MAC:
		answer_mac(answer, text);
		break;
	case FORM_TRUTH:
		snmp_set_var_typed_integer(answer, ASN_INTEGER, truth);
		break;
	case FORM_STATUS:
		snmp_set_var_typed_integer(answer, ASN_INTEGER, in_doubt ? STATUS_UNKNOWN : truth);
		break;
	case FORM_BITS_A_SECOND:
		snmp_set_var_typed_integer(answer, ASN_GAUGE,
					   (long)OH_MIN(number * 1000000, UINT32_MAX));
		break;
	case FORM_GAUGE:
		snmp_set_var_typed_integer(answer, ASN_GAUGE, (long)number);
		break;
	case FORM_COUNTER32:
		snmp_set_var_typed_integer(answer, ASN_COUNTER, (uint32_t)number);
		break;
	case FORM_COUNTER64:
		snmp_set_var_typed_value(answer, ASN_COUNTER64, &halves, sizeof(halves));
		break;
	case FORM_DISCONTINUITY:
		snmp_set_var_typed_integer(answer, ASN_TIMETICKS, (long)row->discontinuity);
		break;
	}
}

static bool is_counter(const struct column *column)
{
	return column->form == FORM_COUNTER32 || column->form == FORM_COUNTER64;
}

/* Net-SNMP's helpers turn every request that reaches these two into a GET of the instance. */
static int serve_cell(netsnmp_mib_handler *handler, netsnmp_handler_registration *where OH_UNUSED,
		      netsnmp_agent_request_info *info, netsnmp_request_info *request)
{
	const struct cell *cell = handler->myvoid;
	const struct column *column = &columns[cell - cell->row->cells];

	for (; request; request = request->next) {
		if (in_doubt && is_counter(column))
			netsnmp_set_request_error(info, request, SNMP_NOSUCHINSTANCE);
		else
			answer_cell(request->requestvb, cell->row, column);
	}
	return SNMP_ERR_NOERROR;
}

static const struct row *find_row(json_int_t ifindex)
{
	const struct row *row = rows;

	while (row && row->ifindex != ifindex)
		row = row->next;
	return row;
}

static int serve_count(netsnmp_mib_handler *handler OH_UNUSED,
		       netsnmp_handler_registration *where OH_UNUSED,
		       netsnmp_agent_request_info *info OH_UNUSED, netsnmp_request_info *request)
{
	struct if_nameindex *links = if_nameindex();
	long count = 0;

	if (!links)
		return SNMP_ERR_GENERR;
	for (const struct if_nameindex *link = links; link->if_index; link++)
		count += !find_row(link->if_index);
	if_freenameindex(links);
	for (const struct row *row = rows; row; row = row->next)
		count++;
	for (; request; request = request->next)
		snmp_set_var_typed_integer(request->requestvb, ASN_INTEGER, count);
	return SNMP_ERR_NOERROR;
}

static netsnmp_handler_registration *enter(const char *name, const oid *id, size_t length,
					   Netsnmp_Node_Handler *serve, void *context)
{
	netsnmp_handler_registration *registration =
		netsnmp_create_handler_registration(name, serve, id, length, HANDLER_CAN_RONLY);

	if (!registration)
		return NULL;
	registration->handler->myvoid = context;
	return netsnmp_register_read_only_instance(registration) == MIB_REGISTERED_OK ? registration
										      : NULL;
}

static void remove_row(struct row **place)
{
	struct row *row = *place;

	for (size_t i = 0; i < OH_COUNT(columns); i++)
		if (row->cells[i].registration)
			netsnmp_unregister_handler(row->cells[i].registration);
	*place = row->next;
	json_decref(row->values);
	free(row);
}

static int insert_row(struct row **place, json_t *values)
{
	struct row *row = oh_alloc(sizeof(*row));

	if (!row)
		return -ENOMEM;
	*row = (struct row){number_in(values, "ifindex"), json_incref(values),
			    netsnmp_get_agent_uptime(), .next = *place};
	*place = row;
	for (size_t i = 0; i < OH_COUNT(columns); i++) {
		struct column column = columns[i];

		column.id[column.length++] = row->ifindex;
		row->cells[i].row = row;
		row->cells[i].registration =
			enter(column.name, column.id, column.length, serve_cell, &row->cells[i]);
		if (!row->cells[i].registration) {
			remove_row(place);
			return -ENOMEM;
		}
	}
	return 0;
}

static void update_row(struct row *row, json_t *values)
{
	bool restarted = in_doubt;

	for (const struct column *column = columns; column < columns + OH_COUNT(columns); column++)
		restarted |= is_counter(column) &&
			     number_in(values, column->key) < number_in(row->values, column->key);
	if (restarted)
		row->discontinuity = netsnmp_get_agent_uptime();
	json_decref(row->values);
	row->values = json_incref(values);
}

static int by_ifindex(const void *a, const void *b)
{
	json_int_t left = number_in(*(json_t *const *)a, "ifindex");
	json_int_t right = number_in(*(json_t *const *)b, "ifindex");

	return (left > right) - (left < right);
}

int mib_update(json_t *listing)
{
	size_t count = json_array_size(listing);
	json_t **sorted = oh_alloc_array(count + 1, sizeof(json_t *));
	struct row **place = &rows;
	int result = 0;

	if (!sorted)
		return -ENOMEM;
	for (size_t i = 0; i < count; i++)
		sorted[i] = json_array_get(listing, i);
	qsort(sorted, count, sizeof(json_t *), by_ifindex);
	for (size_t i = 0; i < count && result == 0; i++) {
		json_int_t ifindex = number_in(sorted[i], "ifindex");

		if (i > 0 && by_ifindex(&sorted[i - 1], &sorted[i]) == 0)
			continue; /* it was made again during the listing */
		while (*place && (*place)->ifindex < ifindex)
			remove_row(place);
		if (*place && (*place)->ifindex == ifindex)
			update_row(*place, sorted[i]);
		else
			result = insert_row(place, sorted[i]);
		if (result == 0)
			place = &(*place)->next;
	}
	while (*place && result == 0)
		remove_row(place);
	free(sorted);
	in_doubt = false;
	return result;
}

void mib_doubt(void)
{
	in_doubt = true;
}

void mib_note_discontinuity(void)
{
	for (struct row *row = rows; row; row = row->next)
		row->discontinuity = netsnmp_get_agent_uptime();
}

int mib_start(void)
{
	static const oid id[] = {IF_NUMBER};

	return enter("ifNumber", id, OH_COUNT(id), serve_count, NULL) ? 0 : -ENOMEM;
}

void mib_stop(void)
{
	for (struct row *next; rows; rows = next) {
		next = rows->next;
		json_decref(rows->values);
		free(rows);
	}
}
