/* SPDX-License-Identifier: BSD-3-Clause */
/* Rows under a header, as lists and as routes. */
#include "lib/formats/dialects/dialects.h"

enum column {
	ENTRY,
	LAST,
	LENGTH,
	ACTION,
	LIST_COLUMNS,
	GATEWAY = LIST_COLUMNS,
	DEVICE,
	METRIC,
	DISTANCE,
	WEIGHT,
	AS,
	TABLE,
	ROUTE_COLUMNS,
};

#define ANY_LENGTH_NAMES OH_LENGTH_NAMES " " OH_VAGUE_LENGTH_NAMES " " OH_WILDCARD_NAMES

const char *const oh_list_headings[LIST_COLUMNS + 1] = {
	[ENTRY] = OH_NETWORK_NAMES " " OH_HOST_NAMES " " OH_FIRST_NAMES,
	[LAST] = OH_LAST_NAMES,
	[LENGTH] = ANY_LENGTH_NAMES,
	[ACTION] = "action verdict policy decision",
};

const char *const oh_route_headings[ROUTE_COLUMNS + 1] = {
	[ENTRY] = "prefix cidr destination destinationprefix destinationcidrblock ipprefix "
		  "networkdestination dst dest network subnet route net target ip ipaddress "
		  "address " OH_NETWORK_NAMES " " OH_FIRST_NAMES,
	[LAST] = OH_LAST_NAMES,
	[LENGTH] = ANY_LENGTH_NAMES,
	[ACTION] = "action verdict type",
	[GATEWAY] = OH_GATEWAY_NAMES,
	[DEVICE] = "dev device interface iface oif netif",
	[METRIC] = "metric routemetric cost",
	[DISTANCE] = OH_DISTANCE_NAMES,
	[WEIGHT] = "weight",
	[AS] = "asn originas originasn asnumber autonomoussystemnumber as origin",
	[TABLE] = "table vrf routingtable",
};

static const char *cell_at(const struct oh_rows *rows, int position)
{
	return position < 0 ? "" : oh_rows_word(rows, position);
}

static bool is_named(const struct oh_rows *rows, int position, const char *names)
{
	return position >= 0 && position < OH_ROW_HEADINGS_MAX &&
	       oh_field_name_rank(rows->headings[position], names) >= 0;
}

static bool is_blank(const char *cell)
{
	if (!*cell || (*cell >= '0' && *cell <= '9'))
		return !*cell;
	return oh_field_name_rank(cell, " na none null nan onlink direct connected") >= 0;
}

static bool holds_entry(const struct oh_rows *rows, int position)
{
	const char *cell = cell_at(rows, position);

	return oh_field_looks_like_address(cell) || strcasecmp(cell, "default") == 0;
}

/* The column of the best name among those whose first cell is an entry; or -1. */
static int find_entries(const struct oh_rows *rows)
{
	int found = -1, best = INT32_MAX;

	if (holds_entry(rows, rows->position[ENTRY]))
		return rows->position[ENTRY];
	for (unsigned i = 0; i < OH_MIN(rows->count, OH_ROW_HEADINGS_MAX); i++) {
		int rank = oh_field_name_rank(rows->headings[i], rows->names[ENTRY]);
		bool is_integer = is_named(rows, i, OH_FIRST_NAMES) &&
				  oh_field_is_integer(rows->words[i]) &&
				  oh_field_is_integer(oh_rows_cell(rows, LAST));

		/* Integers count only for want of addresses: they may be times. */
		rank += is_integer && rank >= 0 ? INT16_MAX : 0;
		if (rank >= 0 && rank < best && (is_integer || holds_entry(rows, i))) {
			best = rank;
			found = i;
		}
	}
	return found;
}

static bool suggests_hop(const char *heading)
{
	static const char *const stems[] = {"gateway", "gw",	 "hop",	   "via",
					    "backup",  "second", "standby"};

	for (size_t i = 0; i < OH_COUNT(stems); i++)
		if (strcasestr(heading, stems[i]))
			return true;
	return false;
}

/* Names alone do not tell: "prefix" and "netblock" head columns of lengths too. */
static void bind_columns(struct oh_table_state *table, const struct oh_rows *rows, int entry)
{
	*table = (struct oh_table_state){rows->header_line,	 entry,	     rows->position[LAST],
					 rows->position[LENGTH], .size = -1, .flags = -1};
	for (int i = 0; i < OH_ROW_HEADINGS_MAX; i++) {
		table->roles[i] = is_named(rows, i, "blackhole discard")
					  ? OH_ROLE_BLOCKED
					  : oh_role_of(rows->headings[i]);
		table->names_hop[i] = i != entry && i != rows->position[GATEWAY] &&
				      rows->position[GATEWAY] >= 0 &&
				      suggests_hop(rows->headings[i]);
		if (is_named(rows, i, "flags"))
			table->flags = i;
	}
	table->entry_is_first = is_named(rows, entry, OH_FIRST_NAMES);
	table->has_action = is_named(rows, rows->position[ACTION], "action verdict");
	table->entry_is_host = is_named(rows, entry, OH_HOST_NAMES);
	for (int i = 0; i < (int)OH_MIN(rows->count, OH_ROW_HEADINGS_MAX); i++) {
		const char *cell = rows->words[i];
		uint32_t length;

		if (i == entry)
			continue;
		if (table->length < 0 && is_named(rows, i, "cidr prefix netblock subnet") &&
		    (oh_field_number(cell + (*cell == '/'), 128, &length) ||
		     strncmp(cell, "255.", 4) == 0))
			table->length = i;
		if (is_named(rows, i, OH_SIZE_NAMES) ||
		    (table->entry_is_first &&
		     is_named(rows, i, "count size value addresses hosts")))
			table->size = i;
	}
}

/* Whether the header says more about a route than its words do. */
static bool header_matters(const struct oh_rows *rows)
{
	if (strcmp(oh_rows_word(rows, 1), "via") == 0)
		return false;
	if (rows->position[ENTRY] > 0)
		return true;
	for (unsigned column = ENTRY + 1; column < ROUTE_COLUMNS; column++)
		if (rows->position[column] >= 0)
			return true;
	return rows->count > 1 && !oh_field_looks_like_address(rows->words[1]);
}

int oh_table_applies(struct oh_scan *scan, struct oh_error *error)
{
	struct oh_table_state *table = scan->state;
	struct oh_rows *rows = &scan->rows;
	int rc;

	if (scan->for_routes
		    ? !header_matters(rows)
		    : rows->count == 1 && rows->position[ENTRY] == 0 && rows->position[LENGTH] < 0)
		return 0;
	rc = oh_rows_split_cells(rows, error);
	if (rc < 0)
		return rc;
	if (table->header_line != rows->header_line) {
		int entry = find_entries(rows);

		/* A title may happen to have two familiar words. */
		if (entry < 0 && !rows->delimiter) {
			oh_rows_drop_header(rows);
			return 0;
		}
		bind_columns(table, rows, entry < 0 ? rows->position[ENTRY] : entry);
	}
	return 1;
}

/* The column after the address, where the header has no name for it that we know. */
static int read_neighbor(struct oh_scan *scan, struct oh_network *network, struct oh_error *error)
{
	const struct oh_table_state *table = scan->state;
	const struct oh_rows *rows = &scan->rows;
	int position = table->entry + 1;
	const char *cell = cell_at(rows, position);

	for (unsigned column = ACTION; rows->names[column]; column++)
		if (rows->position[column] == position)
			return 0;
	if (oh_network_is_mask(network, cell) || (*cell == '/' && oh_field_is_integer(cell + 1)))
		return oh_network_set_length(network, cell, error);
	if (table->entry_is_host || is_named(rows, position, "hits attacks score reports port asn"))
		return 0;
	if (!oh_field_looks_like_address(cell))
		return oh_columns_number(scan, network, cell, OH_NUMBER_LAST, error);
	return table->entry_is_first ? oh_columns_second(scan, network, cell, error) : 0;
}

static int read_length(struct oh_scan *scan, struct oh_network *network, struct oh_error *error)
{
	const struct oh_table_state *table = scan->state;
	const struct oh_rows *rows = &scan->rows;
	const char *cell = cell_at(rows, table->length);
	uint32_t number;

	/* A host needs none. */
	if (!*cell && !scan->for_routes && (table->entry_is_host || (network->first & 0xff)))
		return 0;
	if (is_named(rows, table->length, OH_WILDCARD_NAMES))
		return oh_network_set_wildcard(network, cell, error);
	/* Under "ip,length", it may be that of a packet. */
	if (table->entry_is_host && !scan->for_routes &&
	    is_named(rows, table->length, OH_VAGUE_LENGTH_NAMES) &&
	    oh_field_number(cell, UINT32_MAX, &number)) {
		int rc = oh_columns_number(scan, network, cell, OH_NUMBER_INSIDE, error);

		if (rc != 0 || scan->evidence->tally.oversize)
			return rc;
	}
	return oh_network_set_length(network, cell, error);
}

static int read_network(struct oh_scan *scan, struct oh_network *network, struct oh_error *error)
{
	const struct oh_table_state *table = scan->state;
	const struct oh_rows *rows = &scan->rows;
	const char *cell = cell_at(rows, table->entry), *last = cell_at(rows, table->last);
	int rc;

	if (oh_field_is_integer(cell) && oh_field_is_integer(last))
		return oh_network_parse_integers(cell, last, network, error);
	rc = oh_network_parse(cell, network, error);
	if (rc < 0 || !network->bare)
		return rc;
	/* Routes run "from" and "to" as well. */
	if (oh_field_looks_like_address(last) &&
	    !(scan->for_routes && is_named(rows, table->last, "to") && !table->entry_is_first))
		return oh_network_set_last(network, last, error);
	if (table->length >= 0)
		return read_length(scan, network, error);
	if (*cell_at(rows, table->size))
		return oh_network_set_size(network, rows->words[table->size], error);
	if (!is_blank(last) && table->entry_is_first)
		return oh_network_set_last(network, last, error);
	return read_neighbor(scan, network, error);
}

static enum oh_role role_at(const struct oh_scan *scan, unsigned position)
{
	const struct oh_table_state *table = scan->state;

	return position < OH_ROW_HEADINGS_MAX ? table->roles[position] : OH_ROLE_NONE;
}

static int read_verdict(struct oh_scan *scan, enum oh_verdict *verdict, struct oh_error *error)
{
	const struct oh_rows *rows = &scan->rows;
	const char *action = oh_rows_cell(rows, ACTION);
	const uint64_t *verdicts = scan->evidence->verdicts;

	for (unsigned i = 0; i < rows->count; i++) {
		enum oh_verdict found = oh_verdict_of_member(role_at(scan, i), rows->words[i]);

		if (found && *verdict && (found == OH_DENIED) != (*verdict == OH_DENIED))
			return oh_doubt(error, "this line both allows and denies");
		if (found)
			*verdict = found;
	}
	if (!*verdict && *action &&
	    (verdicts[OH_ALLOWED] || verdicts[OH_DENIED] || oh_action_is_mild(action)))
		return oh_doubt(error, "does the action '%.60s' block? Write 'deny' or 'allow'",
				action);
	return 0;
}

static int read_hop(struct oh_scan *scan, struct oh_error *error)
{
	const struct oh_rows *rows = &scan->rows;
	const char *gateway = oh_rows_cell(rows, GATEWAY), *device = oh_rows_cell(rows, DEVICE);
	const char *as = oh_rows_cell(rows, AS), *weight = oh_rows_cell(rows, WEIGHT);
	struct oh_route_record *route = &scan->route;
	struct oh_record_hop *hop;

	if (oh_route_add_hop(scan, &hop, error) < 0)
		return -EINVAL;
	/* Some tables give the AS, or the number of a next hop, under "next hop". */
	if (oh_field_as_number(gateway, &route->label))
		as = gateway;
	else if (!is_blank(gateway) && oh_route_gateway(gateway, hop, error) < 0)
		return -EINVAL;
	if (!is_blank(device) && oh_route_device(device, hop, error) < 0)
		return -EINVAL;
	/* Beside an AS path, a weight is BGP's, which is mostly 0 or 32768 and shares nothing out.
	 */
	if (!is_blank(weight) && !oh_field_is(weight, "0 32768")) {
		route->joins = true;
		if (oh_route_weight(weight, hop, error) < 0)
			return -EINVAL;
	}
	if (oh_field_as_number(as, &route->label))
		route->label_kind = OH_LABEL_AS;
	else if (!hop->has_gateway && !hop->dev[0] && !is_blank(as))
		return oh_fail(error, EINVAL, "'%.60s' is not an AS number", as);
	else
		route->label = 0;
	return 0;
}

/* Any column but one for remarks may say that the route discards. */
static int read_type(struct oh_scan *scan, struct oh_error *error)
{
	const struct oh_table_state *table = scan->state;
	const struct oh_rows *rows = &scan->rows;
	const char *action = oh_rows_cell(rows, ACTION);

	for (unsigned i = 0; i < rows->count; i++) {
		const char *cell = rows->words[i];

		if (*cell == '!' && (int)i == table->flags)
			scan->route.type = OH_RECORD_UNREACHABLE;
		else if (role_at(scan, i) == OH_ROLE_BLOCKED &&
			 oh_verdict_of_member(OH_ROLE_BLOCKED, cell) == OH_DENIED)
			scan->route.type = OH_RECORD_BLACKHOLE;
		else if (table->names_hop[OH_MIN(i, OH_ROW_HEADINGS_MAX)] &&
			 oh_field_looks_like_address(cell))
			return oh_doubt(error,
					"is %.60s under '%s' a second path? Give it a row of its "
					"own, with a column 'distance'",
					cell, rows->headings[i]);
		else if (*cell > '9' && role_at(scan, i) != OH_ROLE_REMARK)
			oh_route_type(scan, cell);
	}
	if (table->has_action && oh_field_name_rank(action, " na none nan") < 0 &&
	    oh_route_action(scan, action, error) < 0)
		return -EDOM;
	return scan->route.type == OH_RECORD_UNICAST ? read_hop(scan, error) : 0;
}

/* A file with no route of the main table was written for the one that it is loaded into. */
static bool is_foreign(struct oh_scan *scan)
{
	const char *name = oh_rows_cell(&scan->rows, TABLE);
	bool is_main = oh_route_is_main_table(name) || oh_field_is(name, "default global 0");

	scan->evidence->has_main_table |= is_main;
	if (!is_main)
		oh_scan_enter_list(scan, name);
	if (oh_route_is_foreign_type(oh_rows_cell(&scan->rows, ACTION)))
		return !oh_field_looks_like_address(oh_rows_cell(&scan->rows, GATEWAY));
	return !is_main && scan->evidence->has_main_table;
}

static int read_route(struct oh_scan *scan, struct oh_error *error)
{
	const struct oh_table_state *table = scan->state;
	const struct oh_rows *rows = &scan->rows;
	const char *metric = oh_rows_cell(rows, METRIC), *distance = oh_rows_cell(rows, DISTANCE);
	bool is_default = strcasecmp(cell_at(rows, table->entry), "default") == 0;
	struct oh_network network;
	int rc = is_default ? 0 : read_network(scan, &network, error);

	oh_route_begin(scan);
	if (rc >= 0 && is_foreign(scan))
		return oh_scan_omit(scan, OH_OMIT_FOREIGN_ROUTE);
	if (rc >= 0 && !is_blank(metric))
		rc = oh_route_metric(scan, metric, error);
	if (rc >= 0 && (oh_field_is_integer(distance) ||
			(!is_blank(distance) &&
			 !is_named(rows, rows->position[DISTANCE], "priority preference"))))
		rc = oh_route_distance(scan, distance, rows->position[METRIC] >= 0, error);
	if (rc >= 0)
		rc = read_type(scan, error);
	if (rc >= 0)
		rc = oh_route_tidy(scan, error);
	if (rc < 0)
		return rc;
	return is_default ? oh_route_emit_default(scan, -1, error)
			  : oh_scan_emit(scan, &network, OH_LISTED, error);
}

int oh_table_row(struct oh_scan *scan, struct oh_error *error)
{
	const struct oh_rows *rows = &scan->rows;
	enum oh_verdict verdict = OH_LISTED;
	struct oh_network network;
	int rc;

	scan->report.format = "csv";
	for (unsigned i = 0; i < OH_MIN(rows->count, OH_ROW_HEADINGS_MAX); i++)
		if (oh_is_switched_off(role_at(scan, i), rows->words[i]))
			return oh_scan_omit(scan, OH_OMIT_DISABLED);
	if (scan->for_routes)
		return read_route(scan, error);
	rc = read_network(scan, &network, error);
	if (rc >= 0)
		rc = read_verdict(scan, &verdict, error);
	return rc < 0 ? rc : oh_scan_emit(scan, &network, verdict, error);
}
