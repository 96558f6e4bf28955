/* SPDX-License-Identifier: BSD-3-Clause */
/* The installed headers of 0.1.0, joined and without their comments. Never edit it. */
/* clang-format off */

/* lib/base/util.h */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#define OH_CACHE_LINE 64
#define OH_BURST 64
#define OH_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define OH_MIN(a, b) ((a) < (b) ? (a) : (b))
#define OH_MAX(a, b) ((a) > (b) ? (a) : (b))
#define OH_LIKELY(x) __builtin_expect(!!(x), 1)
#define OH_UNLIKELY(x) __builtin_expect(!!(x), 0)
#define OH_INLINE static inline __attribute__((always_inline))
#define OH_NOINLINE __attribute__((noinline))
#define OH_UNUSED __attribute__((unused))
#define OH_ALIGNED __attribute__((aligned(OH_CACHE_LINE)))
#define OH_PRINTF(string, first) __attribute__((format(printf, string, first)))
static inline size_t oh_round_up(size_t n, size_t unit)
{
	return (n + unit - 1) / unit * unit;
}
static inline unsigned oh_log2_ceil(uint64_t n)
{
	return n <= 1 ? 0 : 64 - __builtin_clzll(n - 1);
}

/* lib/base/error.h */
#include <errno.h>
struct oh_error {
	char message[512];
};
void oh_error_set(struct oh_error *error, const char *format, ...) OH_PRINTF(2, 3);
void oh_error_prefix(struct oh_error *error, const char *format, ...) OH_PRINTF(2, 3);
#define oh_fail(error, code, ...) (oh_error_set(error, __VA_ARGS__), -(code))
#define oh_fail_memory(error) oh_fail(error, ENOMEM, "out of memory")

/* lib/base/addr.h */
#include <endian.h>
#include <string.h>
enum oh_family {
	OH_IPV4,
	OH_IPV6,
	OH_FAMILIES,
};
struct oh_addr {
	uint8_t bytes[16];
	uint8_t family;
};
struct oh_prefix {
	struct oh_addr addr;
	uint8_t length;
};
struct oh_mac {
	uint8_t bytes[6];
};
struct oh_text {
	char s[52];
};
static inline unsigned oh_family_bits(enum oh_family family)
{
	return family == OH_IPV4 ? 32 : 128;
}
static inline const char *oh_family_name(enum oh_family family)
{
	return family == OH_IPV4 ? "ipv4" : "ipv6";
}
static inline struct oh_addr oh_addr_from_bytes(enum oh_family family, const void *bytes)
{
	struct oh_addr addr = {.family = family};
	if (family == OH_IPV4)
		memcpy(addr.bytes, bytes, 4);
	else
		memcpy(addr.bytes, bytes, 16);
	return addr;
}
static inline struct oh_addr oh_addr_from_ipv4(uint32_t number)
{
	number = htobe32(number);
	return oh_addr_from_bytes(OH_IPV4, &number);
}
static inline uint32_t oh_addr_to_ipv4(const struct oh_addr *addr)
{
	uint32_t number;
	memcpy(&number, addr->bytes, sizeof(number));
	return be32toh(number);
}
static inline bool oh_addr_equal(const struct oh_addr *a, const struct oh_addr *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}
static inline bool oh_prefix_equal(const struct oh_prefix *a, const struct oh_prefix *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}
int oh_addr_compare(const struct oh_addr *a, const struct oh_addr *b);
int oh_prefix_compare(const struct oh_prefix *a, const struct oh_prefix *b);
bool oh_prefix_mask(struct oh_prefix *prefix);
struct oh_addr oh_prefix_last(const struct oh_prefix *prefix);
bool oh_prefix_contains(const struct oh_prefix *prefix, const struct oh_addr *addr);
int oh_addr_parse(const char *text, struct oh_addr *addr, struct oh_error *error);
int oh_prefix_parse(const char *text, struct oh_prefix *prefix, struct oh_error *error);
int oh_prefix_parse_strict(const char *text, struct oh_prefix *prefix, struct oh_error *error);
int oh_mac_parse(const char *text, struct oh_mac *mac, struct oh_error *error);
struct oh_text oh_addr_text(const struct oh_addr *addr);
struct oh_text oh_prefix_text(const struct oh_prefix *prefix);
struct oh_text oh_mac_text(const struct oh_mac *mac);

/* lib/base/cpu.h */
enum oh_isa {
	OH_ISA_PORTABLE,
	OH_ISA_AVX2,
	OH_ISA_AVX512,
	OH_ISA_COUNT,
};
#ifdef __x86_64__
#define OH_TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define OH_TARGET_AVX512                                                                 \
	__attribute__((target("avx2,bmi,bmi2,popcnt,avx512f,avx512bw,avx512cd,avx512dq," \
			      "avx512vl,avx512vbmi,avx512vbmi2,avx512vpopcntdq")))
#endif
extern enum oh_isa oh_isa_in_use;
static inline enum oh_isa oh_isa(void)
{
	return oh_isa_in_use;
}
const char *oh_isa_name(enum oh_isa isa);
bool oh_isa_supported(enum oh_isa isa);
bool oh_isa_select(enum oh_isa isa);
int oh_isa_check_environment(struct oh_error *error);

/* lib/filter/layout.h */
enum oh_filter_kind {
	OH_FILTER_BLOCKED,
	OH_FILTER_BLOOM,
	OH_FILTER_CUCKOO,
	OH_FILTER_XOR,
	OH_FILTER_FUSE,
	OH_FILTER_KINDS,
};
#define OH_FILTER_HASHES_MAX 32
#define OH_FILTER_BUCKET_MAX 16
struct oh_filter {
	uint64_t seed;
	uint32_t size;
	uint32_t keys;
	uint32_t places;
	uint32_t segment;
	uint32_t ones;
	uint8_t kind;
	uint8_t key_size;
	uint8_t hashes;
	uint8_t fingerprint_bits;
	uint8_t bucket_size;
	uint8_t load_bits;
	uint8_t bits[] OH_ALIGNED;
};
_Static_assert(sizeof(struct oh_filter) == OH_CACHE_LINE, "the header is one line");
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "bits are packed from the low end");

/* lib/filter/query.h */
uint64_t oh_filter_query(const struct oh_filter *filter, const void *keys, unsigned count);
bool oh_filter_contains(const struct oh_filter *filter, const void *key);

/* lib/filter/filter.h */
#define OH_FILTER_KEY_MAX 64
#define OH_FILTER_KEYS_MAX 100000000
#define OH_FILTER_DEFAULT_RATE 1e-4
#define OH_FILTER_LEAST_RATE 1e-8
struct oh_filter_params {
	enum oh_filter_kind kind;
	unsigned key_size;
	double rate;
	size_t capacity;
	uint64_t seed;
	double bits_per_key;
	unsigned hashes;
	unsigned fingerprint_bits;
	unsigned bucket_size;
	double load;
};
const char *oh_filter_kind_name(enum oh_filter_kind kind);
int oh_filter_kind_parse(const char *name, enum oh_filter_kind *kind, struct oh_error *error);
int oh_filter_check_params(const struct oh_filter_params *params, struct oh_error *error);
int oh_filter_build(const struct oh_filter_params *params, const void *keys, size_t count,
		    struct oh_filter **filter, struct oh_error *error);
void oh_filter_free(struct oh_filter *filter);
struct oh_filter_builder;
int oh_filter_build_begin(const struct oh_filter_params *params, const void *keys, size_t count,
			  struct oh_filter_builder **builder, struct oh_error *error);
int oh_filter_build_step(struct oh_filter_builder *builder, struct oh_filter **filter,
			 struct oh_error *error);
void oh_filter_build_end(struct oh_filter_builder *builder);
int oh_filter_insert(struct oh_filter *filter, const void *key);
int oh_filter_delete(struct oh_filter *filter, const void *key);
double oh_filter_rate(const struct oh_filter *filter);
double oh_filter_bits_per_key(const struct oh_filter *filter);

/* lib/formats/input.h */
#include <sys/types.h>
#define OH_INPUT_UNPACKED_MAX (UINT64_C(32) << 30)
#define OH_INPUT_RATIO_MAX 400
#define OH_INPUT_RATIO_FROM (UINT64_C(64) << 20)
#define OH_INPUT_PEEK_MAX ((size_t)16 << 20)
struct oh_input;
struct oh_progress {
	uint64_t done;
	uint64_t total;
};
int oh_input_open(const char *path, struct oh_input **input, struct oh_error *error);
int oh_input_open_fd(int fd, const char *name, struct oh_input **input, struct oh_error *error);
int oh_input_open_memory(const void *data, size_t size, const char *name, struct oh_input **input,
			 struct oh_error *error);
void oh_input_close(struct oh_input *input);
const char *oh_input_name(const struct oh_input *input);
struct oh_progress oh_input_progress(const struct oh_input *input);
uint64_t oh_input_offset(const struct oh_input *input);
ssize_t oh_input_peek(struct oh_input *input, size_t want, char **bytes, struct oh_error *error);
void oh_input_skip(struct oh_input *input, size_t count);
int oh_input_decode_text(struct oh_input *input, struct oh_error *error);

/* lib/formats/list.h */
struct oh_list_totals {
	uint64_t entries;
	uint64_t prefixes;
	uint64_t masked;
	uint64_t titles;
};
struct oh_list_reader;
int oh_list_reader_open(const char *path, struct oh_list_reader **reader, struct oh_error *error);
int oh_list_reader_create(struct oh_input *input, struct oh_list_reader **result,
			  struct oh_error *error);
void oh_list_reader_close(struct oh_list_reader *reader);
int oh_list_reader_next(struct oh_list_reader *reader, struct oh_prefix *prefix,
			struct oh_error *error);
void oh_list_reader_locate(const struct oh_list_reader *reader, struct oh_error *error);
struct oh_progress oh_list_reader_progress(const struct oh_list_reader *reader);
const struct oh_list_totals *oh_list_reader_totals(const struct oh_list_reader *reader);

/* lib/formats/routes.h */
#define OH_RECORD_HOPS_MAX 256
enum oh_record_type {
	OH_RECORD_UNICAST,
	OH_RECORD_BLACKHOLE,
	OH_RECORD_UNREACHABLE,
	OH_RECORD_PROHIBIT,
	OH_RECORD_WITHDRAW,
};
enum oh_record_origin {
	OH_RECORD_PLAIN,
	OH_RECORD_DUMP,
	OH_RECORD_STREAM,
};
enum oh_record_label {
	OH_LABEL_NONE,
	OH_LABEL_AS,
	OH_LABEL_PORT,
};
struct oh_record_hop {
	struct oh_addr gateway;
	bool has_gateway;
	uint16_t weight;
	char dev[16];
};
struct oh_route_record {
	struct oh_prefix prefix;
	uint8_t type;
	uint8_t origin;
	uint8_t label_kind;
	uint32_t label;
	uint32_t metric;
	unsigned hop_count;
	const struct oh_record_hop *hops;
	struct oh_addr peer;
	uint16_t path_length;
	uint64_t time;
};
struct oh_route_totals {
	const char *format;
	uint64_t records;
	uint64_t masked;
	uint64_t skipped;
	uint64_t titles;
};
struct oh_route_reader;
int oh_route_reader_open(const char *path, struct oh_route_reader **reader, struct oh_error *error);
int oh_route_reader_create(struct oh_input *input, struct oh_route_reader **result,
			   struct oh_error *error);
void oh_route_reader_close(struct oh_route_reader *reader);
int oh_route_reader_next(struct oh_route_reader *reader, struct oh_route_record *record,
			 struct oh_error *error);
void oh_route_reader_locate(const struct oh_route_reader *reader, struct oh_error *error);
struct oh_progress oh_route_reader_progress(const struct oh_route_reader *reader);
const struct oh_route_totals *oh_route_reader_totals(const struct oh_route_reader *reader);
typedef int oh_route_visitor(void *context, const struct oh_route_record *record);
int oh_route_file_read(const char *path, oh_route_visitor *visit, void *context,
		       struct oh_error *error);

/* lib/publish/image.h */
#define OH_SEGMENTS_MAX 4096
#define OH_READERS_MAX 128
typedef uint16_t oh_segment_id;
#define OH_NO_SEGMENT 0
struct oh_image {
	const void *segments[OH_SEGMENTS_MAX];
};
static inline const void *oh_image_segment(const struct oh_image *image, oh_segment_id id)
{
	return image->segments[id];
}
struct oh_reader;
void oh_reader_online(struct oh_reader *reader);
void oh_reader_offline(struct oh_reader *reader);
const struct oh_image *oh_reader_enter(struct oh_reader *reader);
void oh_reader_leave(struct oh_reader *reader);

/* lib/publish/store.h */
struct oh_store;
struct oh_segment {
	void *data;
	size_t size;
	oh_segment_id id;
	bool enlisted, published, shared;
	uint64_t *dirty;
	uint64_t *copying;
	void *spare, *home;
	struct oh_store *store;
	struct oh_segment *next_dead;
};
typedef uint64_t oh_ticket;
struct oh_store_stats {
	uint64_t publishes;
	uint64_t lines;
	size_t segments;
	size_t bytes;
};
struct oh_store *oh_store_create(void);
void oh_store_destroy(struct oh_store *store);
struct oh_reader *oh_reader_create(struct oh_store *store);
struct oh_segment *oh_segment_create(struct oh_store *store, size_t size);
struct oh_segment *oh_segment_create_shared(struct oh_store *store, size_t size);
void oh_segment_destroy(struct oh_segment *segment);
void oh_segment_replace(struct oh_segment **segment, struct oh_segment *successor);
int oh_segment_resize(struct oh_segment **segment, size_t size);
void oh_segment_enlist(struct oh_segment *segment);
static inline void oh_segment_touch(struct oh_segment *segment, const void *at, size_t size)
{
	size_t offset = (const char *)at - (const char *)segment->data;
	for (size_t line = offset / OH_CACHE_LINE; line * OH_CACHE_LINE < offset + size; line++)
		segment->dirty[line / 64] |= UINT64_C(1) << line % 64;
	if (OH_UNLIKELY(!segment->enlisted))
		oh_segment_enlist(segment);
}
const struct oh_image *oh_store_staging(const struct oh_store *store);
const struct oh_image *oh_store_published(const struct oh_store *store);
oh_ticket oh_store_commit(struct oh_store *store);
bool oh_store_poll(struct oh_store *store, bool may_start);
oh_ticket oh_store_committed(const struct oh_store *store);
oh_ticket oh_store_visible(const struct oh_store *store);
oh_ticket oh_store_retired(const struct oh_store *store);
void oh_store_sync(struct oh_store *store);
struct oh_store_stats oh_store_stats(const struct oh_store *store);
int oh_store_check(const struct oh_store *store, struct oh_error *error);

/* lib/hcam/expansion.h */
struct oh_expansion;
struct oh_expansion_params {
	enum oh_family family;
	unsigned stride;
	size_t capacity;
	uint64_t seed;
};
int oh_expansion_create(struct oh_store *store, const struct oh_expansion_params *params,
			struct oh_expansion **expansion, struct oh_error *error);
void oh_expansion_destroy(struct oh_expansion *expansion);
int oh_expansion_add(struct oh_expansion *expansion, const struct oh_prefix *prefix, uint16_t hop);
uint16_t oh_expansion_lookup(const struct oh_expansion *expansion, const struct oh_addr *addr);
size_t oh_expansion_entries(const struct oh_expansion *expansion);

/* lib/hcam/lookup.h */
#define OH_HCAM_NONE 0
struct oh_hcam_reads {
	uint64_t filter_ports;
	uint64_t searches;
	uint64_t named;
	unsigned winner;
};
uint16_t oh_hcam_lookup(const struct oh_image *image, oh_segment_id hcam,
			const struct oh_addr *addr, struct oh_hcam_reads *reads);

/* lib/hcam/hcam.h */
struct oh_hcam;
struct oh_hcam_params {
	enum oh_family family;
	unsigned stride;
	unsigned blocks;
	unsigned tiers;
	unsigned precision;
	const char *engine;
	size_t capacity;
	uint64_t seed;
};
struct oh_hcam_stats {
	size_t routes;
	size_t collapsed;
	size_t online_bytes;
};
int oh_hcam_create(struct oh_store *store, const struct oh_hcam_params *params,
		   struct oh_hcam **hcam, struct oh_error *error);
void oh_hcam_destroy(struct oh_hcam *hcam);
oh_segment_id oh_hcam_id(const struct oh_hcam *hcam);
int oh_hcam_set(struct oh_hcam *hcam, const struct oh_prefix *prefix, uint16_t hop);
int oh_hcam_delete(struct oh_hcam *hcam, const struct oh_prefix *prefix);
struct oh_hcam_stats oh_hcam_stats(const struct oh_hcam *hcam);
int oh_hcam_check(const struct oh_hcam *hcam, struct oh_error *error);

/* lib/table/lookup.h */
#define OH_KEY_MAX 40
#define OH_TABLE_MISS UINT32_MAX
struct oh_table_reads {
	uint64_t lookups;
	uint64_t summary;
	uint64_t buckets;
	uint32_t most_buckets;
};
void oh_table_lookup(const struct oh_image *image, oh_segment_id table, const void *keys,
		     unsigned count, uint32_t *values);
void oh_table_lookup_counted(const struct oh_image *image, oh_segment_id table, const void *keys,
			     unsigned count, uint32_t *values, struct oh_table_reads *reads);

/* lib/table/table.h */
#define OH_TABLE_KEYS_MAX ((size_t)1 << 28)
struct oh_table;
struct oh_table_params {
	unsigned key_size;
	const char *engine;
	size_t capacity;
	uint64_t seed;
	uint64_t
		hash_loss;
};
struct oh_table_stats {
	const char *engine;
	size_t keys;
	size_t cells;
	size_t overflow;
	size_t summary_bytes;
	size_t online_bytes;
	size_t offline_bytes;
};
int oh_table_create(struct oh_store *store, const struct oh_table_params *params,
		    struct oh_table **table, struct oh_error *error);
void oh_table_destroy(struct oh_table *table);
oh_segment_id oh_table_id(const struct oh_table *table);
int oh_table_set(struct oh_table *table, const void *key, uint32_t value);
int oh_table_delete(struct oh_table *table, const void *key);
uint32_t oh_table_get(const struct oh_table *table, const void *key);
size_t oh_table_count(const struct oh_table *table);
typedef int oh_table_visitor(void *context, const void *key, uint32_t value);
int oh_table_walk(const struct oh_table *table, oh_table_visitor *visit, void *context);
int oh_table_engine_check(const char *engine, struct oh_error *error);
int oh_table_set_engine(struct oh_table *table, const char *engine, struct oh_error *error);
struct oh_table_stats oh_table_stats(const struct oh_table *table);
int oh_table_check(const struct oh_table *table, struct oh_error *error);

/* lpm/lookup.h */
typedef uint16_t oh_hop;
#define OH_HOP_NONE 0
#define OH_HOP_MAX 65000
void oh_lpm_lookup4(const struct oh_image *image, oh_segment_id lpm, const uint32_t *addrs,
		    unsigned count, oh_hop *hops);
void oh_lpm_lookup6(const struct oh_image *image, oh_segment_id lpm, const uint8_t (*addrs)[16],
		    unsigned count, oh_hop *hops);
oh_hop oh_lpm_lookup_counted(const struct oh_image *image, oh_segment_id lpm,
			     const struct oh_addr *addr, struct oh_table_reads *reads);

/* lpm/lpm.h */
#define OH_LPM_ROUTES_MAX 50000000
#define OH_SOURCES 8
struct oh_route {
	struct oh_prefix prefix;
	oh_hop hop;
	uint32_t metric;
	uint8_t source;
};
struct oh_lpm_stats {
	size_t routes;
	size_t nodes;
	size_t lookup_bytes;
	size_t offline_bytes;
};
struct oh_lpm;
struct oh_lpm *oh_lpm_create(struct oh_store *store, uint64_t seed);
void oh_lpm_destroy(struct oh_lpm *lpm);
oh_segment_id oh_lpm_id(const struct oh_lpm *lpm);
int oh_lpm_add(struct oh_lpm *lpm, const struct oh_route *route);
int oh_lpm_replace(struct oh_lpm *lpm, const struct oh_route *route);
int oh_lpm_delete(struct oh_lpm *lpm, const struct oh_route *route);
void oh_lpm_settle(struct oh_lpm *lpm);
unsigned oh_lpm_find(const struct oh_lpm *lpm, const struct oh_prefix *prefix,
		     struct oh_route *routes, unsigned room);
bool oh_lpm_match(const struct oh_lpm *lpm, const struct oh_addr *addr, struct oh_route *route);
unsigned oh_lpm_list(const struct oh_lpm *lpm, const struct oh_route *after,
		     struct oh_route *routes, unsigned room);
size_t oh_lpm_hop_uses(const struct oh_lpm *lpm, oh_hop hop);
struct oh_lpm_load;
struct oh_lpm_drop {
	uint8_t sources[OH_FAMILIES];
};
int oh_lpm_load_begin(struct oh_lpm *lpm, const struct oh_lpm_drop *drop,
		      struct oh_lpm_load **result);
int oh_lpm_load_replace(struct oh_lpm_load *load, const struct oh_route *route);
int oh_lpm_load_delete(struct oh_lpm_load *load, const struct oh_route *route);
int oh_lpm_load_step(struct oh_lpm_load *load);
void oh_lpm_load_commit(struct oh_lpm_load *load);
void oh_lpm_load_abort(struct oh_lpm_load *load);
int oh_lpm_set_engine(struct oh_lpm *lpm, const char *engine, struct oh_error *error);
const char *oh_lpm_engine(const struct oh_lpm *lpm);
int oh_lpm_set_ipv4_direct(struct oh_lpm *lpm, bool direct, struct oh_error *error);
bool oh_lpm_ipv4_direct(const struct oh_lpm *lpm);
struct oh_lpm_stats oh_lpm_stats(const struct oh_lpm *lpm, enum oh_family family);
typedef void oh_lpm_table_visitor(void *context, const char *name,
				  const struct oh_table_stats *stats);
void oh_lpm_tables(const struct oh_lpm *lpm, oh_lpm_table_visitor *visit, void *context);
int oh_lpm_verify(const struct oh_lpm *lpm, const struct oh_image *image,
		  const struct oh_route *routes, unsigned count, struct oh_error *error);
int oh_lpm_check(const struct oh_lpm *lpm, struct oh_error *error);
