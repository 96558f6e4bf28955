/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/snmp/mib.h"

#include "tools/snmp/netsnmp.h"

#include "lib/base/addr.h"
#include "tools/snmp/rows.h"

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
	{"ifCounterDiscontinuityTime", IF_X_TABLE(19), FORM_DISCONTINUITY},
};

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
		snmp_set_var_typed_integer(answer, ASN_INTEGER,
					   row->in_doubt ? STATUS_UNKNOWN : truth);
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

static bool has_cell(const struct row *row, const struct column *column)
{
	return !row->in_doubt || !is_counter(column);
}

static void get(netsnmp_agent_request_info *info, netsnmp_request_info *request,
		const struct column *column)
{
	netsnmp_variable_list *asked = request->requestvb;
	const struct row *row = asked->name_length == column->length + 1
					? rows_from(asked->name[column->length])
					: NULL;

	if (row && row->ifindex == asked->name[column->length] && has_cell(row, column))
		answer_cell(asked, row, column);
	else
		netsnmp_set_request_error(info, request, SNMP_NOSUCHINSTANCE);
}

/* Left unanswered, the request goes on to the next column. */
static void get_next(netsnmp_request_info *request, const struct column *column)
{
	netsnmp_variable_list *asked = request->requestvb;
	struct column cell = *column;
	const struct row *row;
	uint64_t first = 0;

	if (asked->name_length > column->length &&
	    netsnmp_oid_is_subtree(column->id, column->length, asked->name, asked->name_length) ==
		    0)
		first = (uint64_t)asked->name[column->length] +
			!(request->inclusive && asked->name_length == column->length + 1);
	for (row = rows_from(first); row && !has_cell(row, column);)
		row = rows_from(row->ifindex + UINT64_C(1));
	if (!row)
		return;
	cell.id[cell.length++] = row->ifindex;
	snmp_set_var_objid(asked, cell.id, cell.length);
	answer_cell(asked, row, column);
}

static int serve_column(netsnmp_mib_handler *handler, netsnmp_handler_registration *where OH_UNUSED,
			netsnmp_agent_request_info *info, netsnmp_request_info *request)
{
	rows_refresh();
	for (; request; request = request->next) {
		if (info->mode == MODE_GET)
			get(info, request, handler->myvoid);
		else if (info->mode == MODE_GETNEXT)
			get_next(request, handler->myvoid);
	}
	return SNMP_ERR_NOERROR;
}

static int serve_count(netsnmp_mib_handler *handler OH_UNUSED,
		       netsnmp_handler_registration *where OH_UNUSED,
		       netsnmp_agent_request_info *info OH_UNUSED, netsnmp_request_info *request)
{
	rows_refresh();
	for (; request; request = request->next)
		snmp_set_var_typed_integer(request->requestvb, ASN_INTEGER, (long)rows_count());
	return SNMP_ERR_NOERROR;
}

bool mib_register(void)
{
	static const oid if_number[] = {1, 3, 6, 1, 2, 1, 2, 1};
	netsnmp_handler_registration *entry;

	for (const struct column *column = columns; column < columns + OH_COUNT(columns);
	     column++) {
		entry = netsnmp_create_handler_registration(column->name, serve_column, column->id,
							    column->length, HANDLER_CAN_RONLY);
		if (!entry)
			return false;
		entry->handler->myvoid = (void *)column;
		if (netsnmp_register_handler(entry) != MIB_REGISTERED_OK)
			return false;
	}
	entry = netsnmp_create_handler_registration("ifNumber", serve_count, if_number,
						    OH_COUNT(if_number), HANDLER_CAN_RONLY);
	if (!entry)
		return false;
	entry->priority = DEFAULT_MIB_PRIORITY - 1; /* the lower wins, and snmpd has the same OID */
	return netsnmp_register_read_only_scalar(entry) == MIB_REGISTERED_OK;
}
