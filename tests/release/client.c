/* SPDX-License-Identifier: BSD-3-Clause */
/* Calls every function of libonehop 0.1.0, and prints what its headers promise about the result. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <onehop.h>

#define SHOW(value) printf("%s = %lld\n", #value, (long long)(value))
#define SHOW_TEXT(text) printf("%s = %s\n", #text, text)

static struct oh_error error;

static struct oh_prefix prefix_of(const char *text)
{
	struct oh_prefix prefix;

	if (oh_prefix_parse_strict(text, &prefix, &error) < 0)
		abort();
	return prefix;
}

static void addresses(void)
{
	struct oh_prefix net = prefix_of("2001:db8::/32"), other;
	struct oh_addr addr, last = oh_prefix_last(&net);
	struct oh_mac mac;

	SHOW_TEXT(oh_addr_text(&last).s);
	SHOW(oh_addr_parse("192.0.2.256", &addr, NULL));
	SHOW(oh_addr_parse("192.0.2.1", &addr, NULL));
	SHOW(oh_addr_to_ipv4(&addr));
	SHOW(oh_addr_compare(&addr, &last) < 0);
	SHOW(oh_prefix_contains(&net, &last));
	SHOW(oh_prefix_parse_strict("192.0.2.1/24", &other, NULL));
	SHOW(oh_prefix_parse("192.0.2.1/24", &other, NULL));
	SHOW(oh_prefix_mask(&other));
	SHOW_TEXT(oh_prefix_text(&other).s);
	SHOW(oh_prefix_compare(&net, &other) > 0);
	SHOW(oh_mac_parse("02:00:00:00:0A:01", &mac, NULL));
	SHOW_TEXT(oh_mac_text(&mac).s);
	SHOW(oh_fail(&error, EINVAL, "bad %s", "port"));
	oh_error_prefix(&error, "file:%d", 7);
	SHOW_TEXT(error.message);
}

static void instruction_sets(void)
{
	enum oh_isa best = oh_isa();

	SHOW(oh_isa_check_environment(NULL));
	SHOW(oh_isa_supported(best));
	SHOW(oh_isa_select(OH_ISA_PORTABLE));
	SHOW_TEXT(oh_isa_name(oh_isa()));
	SHOW(oh_isa_select(best) && oh_isa() == best);
}

static void segments(struct oh_store *store)
{
	struct oh_segment *segment = oh_segment_create(store, 100);
	struct oh_reader *reader = oh_reader_create(store);
	oh_segment_id id = segment->id;
	oh_ticket ticket;

	SHOW(segment->size);
	oh_store_sync(store);
	((char *)segment->data)[70] = 'a';
	SHOW(oh_store_check(store, NULL) < 0);
	oh_segment_touch(segment, (char *)segment->data + 70, 1);
	SHOW(oh_store_check(store, NULL));
	SHOW(((const char *)oh_image_segment(oh_store_staging(store), id))[70]);
	SHOW(((const char *)oh_image_segment(oh_store_published(store), id))[70]);
	ticket = oh_store_commit(store);
	SHOW(oh_store_committed(store) == ticket && oh_store_visible(store) < ticket);
	while (oh_store_poll(store, true))
		;
	SHOW(oh_store_retired(store) == ticket);
	oh_reader_online(reader);
	SHOW(((const char *)oh_image_segment(oh_reader_enter(reader), id))[70]);
	oh_reader_leave(reader);
	oh_reader_offline(reader);
	SHOW(oh_segment_resize(&segment, 1000));
	SHOW(((char *)segment->data)[70]);
	oh_segment_replace(&segment, oh_segment_create_shared(store, 64));
	SHOW(segment->id == id);
	SHOW(oh_store_stats(store).segments);
	oh_segment_destroy(segment);
}

static int add_value(void *sum, const void *key OH_UNUSED, uint32_t value)
{
	*(uint64_t *)sum += value;
	return 0;
}

static void table(struct oh_store *store, const char *engine)
{
	struct oh_table_params params = {.key_size = 8, .engine = engine, .seed = 1};
	uint64_t keys[] = {7, 8, 5000}, sum = 0;
	struct oh_table_reads reads = {0};
	uint32_t values[3], again[3];
	struct oh_table *map;

	if (oh_table_create(store, &params, &map, &error) < 0) {
		SHOW_TEXT(error.message);
		return;
	}
	for (uint64_t key = 0; key < 1000; key++)
		sum += oh_table_set(map, &key, key * 3);
	sum += oh_table_delete(map, &keys[1]);
	oh_table_walk(map, add_value, &sum);
	oh_store_sync(store);
	oh_table_lookup(oh_store_published(store), oh_table_id(map), keys, 3, values);
	oh_table_lookup_counted(oh_store_published(store), oh_table_id(map), keys, 3, again,
				&reads);
	printf("%s: %zu keys, sum %d, values %u %u %u, same %d, lookups %d, delete %d, check %d",
	       oh_table_stats(map).engine, oh_table_count(map), (int)sum, values[0], values[1],
	       values[2], memcmp(values, again, sizeof(values)) == 0, (int)reads.lookups,
	       oh_table_delete(map, &keys[2]), oh_table_check(map, NULL));
	printf(", moved %d", oh_table_set_engine(map, "cuckoo", NULL));
	printf(", get %u\n", oh_table_get(map, &keys[0]));
	oh_table_destroy(map);
}

static void count_table(void *count, const char *name, const struct oh_table_stats *stats)
{
	*(unsigned *)count += *name && *stats->engine;
}

static void show_hops(struct oh_store *store, struct oh_lpm *lpm)
{
	uint32_t addrs[200];
	uint8_t addr6[1][16] = {{0x20, 0x01, 0x0d, 0xb8, [15] = 1}};
	oh_hop hops[200], hop6;

	for (unsigned i = 0; i < OH_COUNT(addrs); i++)
		addrs[i] = 0xc0000200 + 2 * i;
	oh_lpm_settle(lpm);
	oh_store_sync(store);
	oh_lpm_lookup4(oh_store_published(store), oh_lpm_id(lpm), addrs, OH_COUNT(addrs), hops);
	oh_lpm_lookup6(oh_store_published(store), oh_lpm_id(lpm), (const uint8_t(*)[16])addr6, 1,
		       &hop6);
	printf("hops %d %d %d %d %d, and %d\n", hops[0], hops[63], hops[64], hops[127], hops[128],
	       hop6);
}

static void loads(struct oh_store *store, struct oh_lpm *lpm, const struct oh_route *routes)
{
	struct oh_lpm_load *load, *second;

	SHOW(oh_lpm_load_begin(lpm, NULL, &load));
	SHOW(oh_lpm_load_begin(lpm, NULL, &second));
	SHOW(oh_lpm_load_delete(load, &routes[0]));
	oh_lpm_load_abort(load);
	show_hops(store, lpm);
	SHOW(oh_lpm_load_begin(lpm, &(struct oh_lpm_drop){{[OH_IPV6] = 1}}, &load));
	SHOW(oh_lpm_load_replace(load, &routes[1]));
	while (oh_lpm_load_step(load) == 1)
		;
	oh_lpm_load_commit(load);
	show_hops(store, lpm);
}

static void longest_match(struct oh_store *store)
{
	struct oh_route found[8], routes[] = {
					  {prefix_of("192.0.2.0/24"), 1},
					  {prefix_of("192.0.2.128/25"), 2},
					  {prefix_of("192.0.2.128/25"), OH_HOP_MAX, 5, 1},
					  {prefix_of("2001:db8::/32"), 4},
				  };
	struct oh_lpm *lpm = oh_lpm_create(store, 1);
	struct oh_addr addr = oh_addr_from_ipv4(0xc0000281);
	struct oh_table_reads reads = {0};
	unsigned tables = 0;

	for (unsigned i = 0; i < OH_COUNT(routes); i++)
		SHOW(oh_lpm_add(lpm, &routes[i]));
	SHOW(oh_lpm_add(lpm, &routes[0]));
	show_hops(store, lpm);
	SHOW(oh_lpm_find(lpm, &routes[1].prefix, found, 8));
	SHOW(found[1].metric);
	SHOW(oh_lpm_list(lpm, &routes[0], found, 8));
	SHOW_TEXT(oh_prefix_text(&found[2].prefix).s);
	SHOW(oh_lpm_match(lpm, &addr, found) ? found->hop : -1);
	SHOW(oh_lpm_lookup_counted(oh_store_published(store), oh_lpm_id(lpm), &addr, &reads));
	SHOW(oh_lpm_hop_uses(lpm, OH_HOP_MAX));
	SHOW(oh_lpm_stats(lpm, OH_IPV4).routes);
	SHOW(oh_lpm_verify(lpm, oh_store_published(store), routes, OH_COUNT(routes), NULL));
	oh_lpm_tables(lpm, count_table, &tables);
	SHOW(tables > 0);
	routes[0].hop = 9;
	SHOW(oh_lpm_replace(lpm, &routes[0]));
	SHOW(oh_lpm_delete(lpm, &routes[1]));
	SHOW(oh_lpm_delete(lpm, &routes[1]));
	SHOW(oh_lpm_set_engine(lpm, "eht", NULL));
	SHOW_TEXT(oh_lpm_engine(lpm));
	SHOW(oh_lpm_set_ipv4_direct(lpm, true, NULL));
	SHOW(oh_lpm_ipv4_direct(lpm));
	loads(store, lpm, routes);
	SHOW(oh_lpm_check(lpm, NULL));
	oh_lpm_destroy(lpm);
}

static void other_longest_matches(struct oh_store *store)
{
	struct oh_prefix wide = prefix_of("192.0.2.0/24"), narrow = prefix_of("192.0.2.128/25");
	struct oh_expansion *expansion;
	struct oh_hcam *hcam;

	SHOW(oh_hcam_create(store, &(struct oh_hcam_params){.seed = 1}, &hcam, NULL));
	SHOW(oh_hcam_set(hcam, &wide, 1));
	SHOW(oh_hcam_set(hcam, &narrow, 2));
	SHOW(oh_hcam_lookup(oh_store_staging(store), oh_hcam_id(hcam), &narrow.addr, NULL));
	SHOW(oh_hcam_delete(hcam, &narrow));
	SHOW(oh_hcam_stats(hcam).routes);
	SHOW(oh_hcam_check(hcam, NULL));
	oh_hcam_destroy(hcam);
	SHOW(oh_expansion_create(store, &(struct oh_expansion_params){.stride = 5}, &expansion,
				 NULL));
	SHOW(oh_expansion_add(expansion, &wide, 3));
	SHOW(oh_expansion_lookup(expansion, &narrow.addr));
	SHOW(oh_expansion_entries(expansion));
	oh_expansion_destroy(expansion);
}

static void filter(const char *kind)
{
	struct oh_filter_params params = {.key_size = 4, .rate = 1e-6, .capacity = 0, .seed = 1};
	struct oh_filter *built, *stepped = NULL, *copy;
	uint32_t keys[1000], stranger = 1;
	struct oh_filter_builder *builder;

	for (unsigned i = 0; i < OH_COUNT(keys); i++)
		keys[i] = i * 7;
	if (oh_filter_kind_parse(kind, &params.kind, &error) < 0 ||
	    oh_filter_check_params(&params, &error) < 0 ||
	    oh_filter_build(&params, keys, OH_COUNT(keys), &built, &error) < 0 ||
	    oh_filter_build_begin(&params, keys, OH_COUNT(keys), &builder, &error) < 0) {
		SHOW_TEXT(error.message);
		return;
	}
	while (oh_filter_build_step(builder, &stepped, NULL) == 1)
		;
	oh_filter_build_end(builder);
	copy = memcpy(aligned_alloc(OH_CACHE_LINE, built->size), built, built->size);
	printf("%s: %u keys, members %llx, stranger %d, rare %d, small %d",
	       oh_filter_kind_name(built->kind), stepped->keys,
	       (unsigned long long)oh_filter_query(copy, keys, OH_BURST),
	       oh_filter_contains(copy, &stranger), oh_filter_rate(built) <= params.rate,
	       oh_filter_bits_per_key(built) < 64);
	printf(", delete %d", oh_filter_delete(built, &keys[1]));
	printf(", insert %d\n", oh_filter_insert(built, &keys[1]));
	free(copy);
	oh_filter_free(built);
	oh_filter_free(stepped);
}

static int show_record(void *context OH_UNUSED, const struct oh_route_record *record)
{
	printf("%s type %d origin %d label %d/%u metric %u", oh_prefix_text(&record->prefix).s,
	       record->type, record->origin, record->label_kind, record->label, record->metric);
	for (const struct oh_record_hop *hop = record->hops; hop < record->hops + record->hop_count;
	     hop++)
		printf(" via %s dev %s weight %d", oh_addr_text(&hop->gateway).s, hop->dev,
		       hop->weight);
	if (record->origin != OH_RECORD_PLAIN)
		printf(" peer %s path %d time %llu", oh_addr_text(&record->peer).s,
		       record->path_length, (unsigned long long)record->time);
	puts("");
	return 0;
}

static struct oh_input *input_of(const char *text)
{
	struct oh_input *input;

	if (oh_input_open_memory(text, strlen(text), "memory", &input, NULL) < 0)
		abort();
	return input;
}

static void route_files(void)
{
	const char *text = "10.0.0.0/8 via 192.0.2.1 dev eth0 metric 5\n"
			   "10.1.0.0/33 via 192.0.2.1\n"
			   "10.2.0.0/16 nexthop via 192.0.2.1 weight 2 nexthop via 192.0.2.2\n"
			   "blackhole 2001:db8::1/32\n";
	struct oh_route_reader *reader;
	struct oh_route_record record;
	int result;

	SHOW(oh_route_file_read("dump.txt", show_record, NULL, NULL));
	SHOW(oh_route_reader_open("nonesuch", &reader, NULL));
	SHOW(oh_route_reader_create(input_of(text), &reader, NULL));
	while ((result = oh_route_reader_next(reader, &record, NULL)) == 1 || result == -EINVAL)
		SHOW(result == 1 ? show_record(NULL, &record) : result);
	oh_error_set(&error, "here");
	oh_route_reader_locate(reader, &error);
	SHOW_TEXT(error.message);
	SHOW_TEXT(oh_route_reader_totals(reader)->format);
	SHOW(oh_route_reader_totals(reader)->masked);
	SHOW(oh_route_reader_progress(reader).total);
	oh_route_reader_close(reader);
}

static void list_files(void)
{
	struct oh_list_reader *reader;
	struct oh_prefix prefix;

	SHOW(oh_list_reader_open("nonesuch", &reader, NULL));
	SHOW(oh_list_reader_create(input_of("# a list\n192.0.2.1\n192.0.2.4-192.0.2.9\n"), &reader,
				   NULL));
	while (oh_list_reader_next(reader, &prefix, NULL) == 1)
		SHOW_TEXT(oh_prefix_text(&prefix).s);
	oh_error_set(&error, "here");
	oh_list_reader_locate(reader, &error);
	SHOW_TEXT(error.message);
	SHOW(oh_list_reader_totals(reader)->entries);
	SHOW(oh_list_reader_totals(reader)->prefixes);
	SHOW(oh_list_reader_progress(reader).total);
	oh_list_reader_close(reader);
}

static void inputs(void)
{
	int fd = open("routes.txt", O_RDONLY);
	struct oh_input *input;
	char *bytes;

	SHOW(oh_input_open("nonesuch", &input, NULL));
	SHOW(oh_input_open_fd(fd, "mine", &input, NULL));
	SHOW(oh_input_decode_text(input, NULL));
	SHOW(oh_input_peek(input, 1000, &bytes, NULL));
	SHOW(*bytes);
	oh_input_skip(input, 3);
	SHOW(oh_input_offset(input));
	SHOW(oh_input_progress(input).total);
	SHOW_TEXT(oh_input_name(input));
	oh_input_close(input);
	SHOW(close(fd));
}

int main(void)
{
	static const char *const engines[] = {
		NULL,
		"emoma:tables=2,k=4,members=0,load=0.9,t=50,p=0.9,escape=0.1,stash=16",
		"eht:c=2,chi=5,k=0,slots=3,summary=huffman,word=128,rate=0",
		"eht:summary=adaptive",
		"cuckoo",
		"nht",
		"bfht",
		"pfht",
		"sfht",
		"ppc",
		"mpc",
		"mbht",
		"hiht",
		"fpht"};
	static const char *const kinds[] = {"blocked", "bloom", "segmented",
					    "cuckoo",  "xor",	"fuse"};
	struct oh_store *store = oh_store_create();

	addresses();
	instruction_sets();
	segments(store);
	SHOW(oh_table_engine_check("nonesuch", NULL));
	for (size_t i = 0; i < OH_COUNT(engines); i++)
		table(store, engines[i]);
	longest_match(store);
	other_longest_matches(store);
	oh_store_destroy(store);
	for (size_t i = 0; i < OH_COUNT(kinds); i++)
		filter(kinds[i]);
	route_files();
	list_files();
	inputs();
	return 0;
}
