/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/generate/options.h"

#include <math.h>
#include <stdlib.h>

#include "lib/base/number.h"

#define QUANTITY_MAX 1e15
#define DEFAULT_SECONDS 10
#define QUICK_SECONDS 1
#define IMIX "64,594,64,594,64,1518,64,594,64,594,64,64" /* 7:4:1 */

static const char *pcap, *to, *family, *count, *seconds, *rate, *search, *no_check, *from;
static const char *pattern = "in-prefix", *sizes = "64", *wait = "2", *delay = "0.5";
static const char *dst_mac = "02:00:00:00:00:01", *src_mac = "02:00:00:00:00:02";

const struct bench_option generate_option_list[] = {
	{"pcap", "FILE", "write --count frames to a capture file, and open no port", &pcap},
	{"to", "PREFIX", "draw destinations from this prefix, not from a table", &to},
	{"from", "ADDRESS", "the source in its family (198.18.0.2, 2001:2::2)", &from},
	{"family", "NAME", "ipv4, ipv6 or both (ipv4, if the table has any)", &family},
	{"pattern", "NAME", "in-prefix, uniform or skewed (in-prefix)", &pattern},
	{"size", "BYTES,...", "frame sizes with the FCS, sent in turn, or imix (64)", &sizes},
	{"rate", "N", "frames a second, such as 1.5M (as many as the port takes)", &rate},
	{"count", "N", "stop after this many frames", &count},
	{"seconds", "N", "stop after this long (10 without --count)", &seconds},
	{"delay", "SECONDS", "how long the router gets to notice the links (0.5)", &delay},
	{"wait", "SECONDS", "how long to wait for frames to return (2)", &wait},
	{"dst-mac", "MAC", "the router's MAC (02:00:00:00:00:01)", &dst_mac},
	{"src-mac", "MAC", "the generator's MAC (02:00:00:00:00:02)", &src_mac},
	{"no-check", NULL, "expect no frame back", &no_check},
	{"search", NULL, "find the highest rate without loss, up to --rate (RFC 2544)", &search},
	{0},
};

/* A positive number, with an optional k, M or G. `text` may be NULL, which keeps `value`. */
static int parse_quantity(const char *name, const char *text, double *value, struct oh_error *error)
{
	static const char suffixes[] = "kMG";
	const char *suffix;
	char *end;

	if (!text)
		return 0;
	*value = strtod(text, &end);
	suffix = *end ? strchr(suffixes, *end == 'K' ? 'k' : *end) : NULL;
	if (suffix) {
		*value *= pow(1000, (double)(suffix - suffixes + 1));
		end++;
	}
	if (*end || !(*value > 0 && *value <= QUANTITY_MAX))
		return oh_fail(error, EINVAL,
			       "--%s takes a positive number such as 2.5k, not \"%s\"", name, text);
	return 0;
}

static int parse_trial(struct trial *trial, bool quick, struct oh_error *error)
{
	double frames = QUANTITY_MAX;

	trial->seconds = count ? INFINITY : quick ? QUICK_SECONDS : DEFAULT_SECONDS;
	trial->check = !no_check;
	if (parse_quantity("count", count, &frames, error) < 0 ||
	    parse_quantity("seconds", seconds, &trial->seconds, error) < 0 ||
	    parse_quantity("rate", rate, &trial->rate, error) < 0 ||
	    parse_quantity("wait", wait, &trial->wait, error) < 0)
		return -EINVAL;
	trial->count = OH_MAX(llround(frames), 1);
	return 0;
}

static int parse_sizes(struct frame_plan *plan, struct oh_error *error)
{
	const char *text = strcmp(sizes, "imix") == 0 ? IMIX : sizes;
	char *end;

	do {
		unsigned long size = strtoul(text, &end, 10);

		if (size < FRAME_SIZE_MIN || size > FRAME_SIZE_MAX || (*end && *end != ','))
			return oh_fail(error, EINVAL,
				       "--size takes imix or sizes from %d to %d, not \"%s\"",
				       FRAME_SIZE_MIN, FRAME_SIZE_MAX, sizes);
		if (plan->size_count == FRAME_SIZES_MAX)
			return oh_fail(error, EINVAL, "--size takes at most %d sizes",
				       FRAME_SIZES_MAX);
		plan->sizes[plan->size_count++] = size;
		text = end + 1;
	} while (*end);
	return 0;
}

static int parse_addresses(struct frame_plan *plan, struct oh_error *error)
{
	/* The ranges that RFC 2544 and RFC 5180 set aside for benchmarks. */
	const char *sources[] = {"198.18.0.2", "2001:2::2", from};

	for (unsigned i = 0; i < OH_COUNT(sources) && sources[i]; i++) {
		struct oh_addr source;

		if (oh_addr_parse(sources[i], &source, error) < 0)
			return -EINVAL;
		plan->source[source.family] = source;
	}
	if (oh_mac_parse(dst_mac, &plan->dst_mac, error) < 0)
		return -EINVAL;
	return oh_mac_parse(src_mac, &plan->src_mac, error);
}

static int parse_destinations(struct generate_options *options, struct oh_error *error)
{
	for (enum oh_family f = 0; family && f < OH_FAMILIES; f++)
		options->families[f] =
			!strcmp(family, oh_family_name(f)) || !strcmp(family, "both");
	if (family && !options->families[OH_IPV4] && !options->families[OH_IPV6])
		return oh_fail(error, EINVAL, "--family takes ipv4, ipv6 or both, not \"%s\"",
			       family);
	while (strcmp(pattern, workload_pattern_name(options->pattern)) != 0)
		if (++options->pattern == WORKLOAD_PATTERNS)
			return oh_fail(error, EINVAL,
				       "--pattern takes in-prefix, uniform or skewed, not \"%s\"",
				       pattern);
	options->aimed = to != NULL;
	return to ? oh_prefix_parse_strict(to, &options->target, error) : 0;
}

static const char *find_conflict(const struct generate_options *options, const char *routes)
{
	if (!pcap && options->port_count == 0)
		return "name a port, or give --pcap";
	if (options->port_count > PORTS_MAX)
		return "too many ports";
	if (pcap && (options->port_count > 0 || search || seconds))
		return "--pcap goes with no port, and without --search and --seconds";
	if (pcap && !count)
		return "--pcap needs --count";
	if (search && (count || no_check))
		return "--search goes without --count and --no-check";
	if (to && (routes || options->pattern == WORKLOAD_UNIFORM))
		return "--to goes without --routes and --pattern uniform";
	return NULL;
}

int generate_options_parse(struct generate_options *options, const struct bench_args *args,
			   struct oh_error *error)
{
	unsigned ports = 0;
	const char *conflict;

	/* The EAL's options follow the ports, from the first operand that looks like an option. */
	while (ports < args->operand_count && args->operands[ports][0] != '-')
		ports++;
	*options = (struct generate_options){
		.devargs = args->operands,
		.port_count = ports,
		.eal = args->operands + ports,
		.pcap = pcap,
		.search = search != NULL,
	};
	if (parse_trial(&options->trial, args->quick, error) < 0 ||
	    parse_sizes(&options->plan, error) < 0 || parse_addresses(&options->plan, error) < 0 ||
	    parse_destinations(options, error) < 0 ||
	    parse_quantity("delay", delay, &options->delay, error) < 0)
		return -BENCH_EUSAGE;
	conflict = find_conflict(options, args->routes);
	return conflict ? oh_fail(error, BENCH_EUSAGE, "%s", conflict) : 0;
}
