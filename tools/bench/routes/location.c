/* SPDX-License-Identifier: BSD-3-Clause */
/* The Internet's announced networks, from Debian's libloc-database. */
#include "tools/bench/routes/source.h"

#ifdef HAVE_LIBLOC

#include <stdio.h>
#include <time.h>

#include <libloc/database.h>

#define DATABASE "/usr/share/libloc-location/location.db"

static int add_network(struct route_sink *sink, struct loc_network *network)
{
	struct oh_prefix prefix;

	/* The others are address blocks that are allocated, but not routed. */
	if (loc_network_get_asn(network) == 0)
		return 0;
	if (oh_prefix_parse_strict(loc_network_str(network), &prefix, NULL) < 0)
		return 0;
	return route_sink_add(sink, &prefix, ROUTE_ANY_HOP);
}

static int add_networks(struct route_sink *sink, struct loc_database *database)
{
	struct loc_database_enumerator *networks;
	struct loc_network *network;
	int rc = 0;

	if (loc_database_enumerator_new(&networks, database, LOC_DB_ENUMERATE_NETWORKS, 0))
		return -ENOMEM;
	while (rc == 0) {
		if (loc_database_enumerator_next_network(networks, &network))
			rc = -EIO;
		if (rc < 0 || !network)
			break;
		rc = add_network(sink, network);
		loc_network_unref(network);
	}
	loc_database_enumerator_unref(networks);
	return rc;
}

static void credit(struct workload *workload, struct loc_database *database)
{
	time_t created = loc_database_created_at(database);
	char date[16];
	struct tm tm;

	strftime(date, sizeof(date), "%F", gmtime_r(&created, &tm));
	snprintf(workload->origin, sizeof(workload->origin),
		 "the Internet of %s, from libloc-database (%s, %s)", date,
		 loc_database_get_vendor(database), loc_database_get_license(database));
}

int routes_from_location(struct route_sink *sink)
{
	FILE *file = fopen(DATABASE, "re");
	struct loc_database *database;
	struct loc_ctx *context;
	int rc = -ENOENT;

	if (!file)
		return rc;
	if (loc_new(&context) == 0) {
		if (loc_database_new(context, &database, file) == 0) {
			credit(sink->workload, database);
			rc = add_networks(sink, database);
			loc_database_unref(database);
		}
		loc_unref(context);
	}
	fclose(file);
	return rc;
}

#else

int routes_from_location(OH_UNUSED struct route_sink *sink)
{
	return -ENOENT;
}

#endif
