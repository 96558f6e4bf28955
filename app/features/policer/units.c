/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/policer/units.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "app/command/words.h"

#define FULL_FRAME 1514
#define BITS_MAX 1e13
#define PACKETS_MAX 1e10
#define BURST_SECONDS_MAX (365 * 86400.0) /* keeps a bucket's depth within its clock */

/* The default burst is what the rate earns in 50 ms, and two packets at least. */
#define BURSTS_A_SECOND 20
#define BURST_PACKETS_MIN 2

/* Each list ends with a NULL name. Those that rate_text() uses come first, in rising order. */
struct unit {
	const char *name;
	double factor;
};

static const struct unit bit_rates[] = {
	{"bit", 1},
	{"kbit", 1e3},
	{"mbit", 1e6},
	{"gbit", 1e9},
	{"tbit", 1e12},
	{"", 1},
	{"kibit", 0x1p10},
	{"mibit", 0x1p20},
	{"gibit", 0x1p30},
	{"bps", 8},
	{"kbps", 8e3},
	{"mbps", 8e6},
	{"gbps", 8e9},
	{"kibps", 0x8p10},
	{"mibps", 0x8p20},
	{"gibps", 0x8p30},
	{0},
};
static const struct unit packet_rates[] = {{"pps", 1}, {"kpps", 1e3}, {"mpps", 1e6}, {0}};
static const struct unit byte_sizes[] = {
	{"", 1},
	{"b", 1},
	{"k", 0x1p10},
	{"kb", 0x1p10},
	{"m", 0x1p20},
	{"mb", 0x1p20},
	{"g", 0x1p30},
	{"gb", 0x1p30},
	{"kbit", 0x1p10 / 8},
	{"mbit", 0x1p20 / 8},
	{"gbit", 0x1p30 / 8},
	{0},
};
static const struct unit packet_sizes[] = {{"", 1}, {"p", 1}, {"k", 1e3}, {"m", 1e6}, {0}};

/* Reads a decimal number and its unit, and rounds it. False unless it comes to 1 to `max`. */
static bool read_amount(const char *text, const struct unit *unit, double max, uint64_t *amount)
{
	const char *name = text + strspn(text, "0123456789.");
	char *end;
	double value = strtod(text, &end);

	while (unit->name && strcasecmp(unit->name, name) != 0)
		unit++;
	value *= unit->factor;
	if (end != name || !(value >= 1 && value <= max))
		return false;
	*amount = (uint64_t)(2 * value + 1) / 2;
	return true;
}

static int read_burst(const char *text, struct rate *rate, struct oh_error *error)
{
	uint64_t burst;

	if (!read_amount(text, rate->per_packet ? packet_sizes : byte_sizes, UINT32_MAX, &burst))
		return oh_fail(error, EINVAL, "burst must be %s, not %s",
			       rate->per_packet ? "a number of packets, as the rate is in packets"
						: "a size below 4gb, such as 15000, 64kb or 1mb",
			       words_show(text).s);
	if ((double)burst > rate_tokens(rate) * BURST_SECONDS_MAX)
		return oh_fail(error, EINVAL, "%s takes over a year to earn a burst of %s",
			       rate_text(rate).s, text);
	rate->burst = burst;
	return 0;
}

static void look_for_mistakes(const char *text, const struct rate *rate, struct oh_error *warning)
{
	const char *unit = text + strspn(text, "0123456789.");

	if (strlen(unit) == strlen("mbps") && strcasecmp(unit + 1, "bps") == 0)
		oh_error_set(warning, "%s is %s: as in tc, bps means bytes a second", text,
			     rate_text(rate).s);
	else if (!rate->per_packet && rate_burst(rate) < FULL_FRAME)
		oh_error_set(warning, "a burst of %u bytes is less than a full frame", rate->burst);
	else if (rate_burst(rate) < rate_tokens(rate) / 1000)
		oh_error_set(warning, "the burst is less than a millisecond's worth, and packets "
				      "come in bunches, so less than the rate may pass");
}

int rate_parse(const char *text, const char *burst, struct rate *rate, struct oh_error *warning,
	       struct oh_error *error)
{
	*rate = (struct rate){0};
	rate->per_packet = read_amount(text, packet_rates, PACKETS_MAX, &rate->per_second);
	if (!rate->per_packet && !read_amount(text, bit_rates, BITS_MAX, &rate->per_second))
		return oh_fail(
			error, EINVAL,
			"rate must be from 1bit to 10tbit or from 1pps to 10000mpps, such as "
			"100mbit or 50kpps, not %s",
			words_show(text).s);
	if (burst && read_burst(burst, rate, error) < 0)
		return -EINVAL;
	look_for_mistakes(text, rate, warning);
	return 0;
}

struct oh_text rate_text(const struct rate *rate)
{
	const struct unit *unit = rate->per_packet ? packet_rates : bit_rates;
	uint64_t amount = rate->per_second;
	struct oh_text text;

	for (; amount % 1000 == 0 && unit[1].factor == 1000 * unit->factor; amount /= 1000)
		unit++;
	snprintf(text.s, sizeof(text.s), "%" PRIu64 "%s", amount, unit->name);
	return text;
}

double rate_tokens(const struct rate *rate)
{
	return (double)rate->per_second / (rate->per_packet ? 1 : 8);
}

uint32_t rate_burst(const struct rate *rate)
{
	double least = BURST_PACKETS_MIN * (rate->per_packet ? 1 : FULL_FRAME);
	double usual = OH_MAX(rate_tokens(rate) / BURSTS_A_SECOND, least);

	return rate->burst ? rate->burst : (uint32_t)OH_MIN(usual, UINT32_MAX);
}
