/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/offloads.h"

#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <string.h>

#include "app/log.h"
#include "app/port/link.h"

/* Linux has 64 today, and numbers them as it likes: only their names are fixed. */
#define FEATURES_MAX 256
#define BLOCK_BITS 32
#define BLOCKS_MAX (FEATURES_MAX / BLOCK_BITS)

static const char *const harmful[] = {
	"rx-gro", "rx-gro-hw", "rx-lro", "rx-vlan-hw-parse", "rx-vlan-stag-hw-parse",
};

struct features {
	unsigned blocks;
	int numbers[OH_COUNT(harmful)]; /* -1 if this kernel lacks it */
};

static bool ethtool(unsigned ifindex, void *command)
{
	return kernel_link_ask(ifindex, SIOCETHTOOL, &(struct ifreq){.ifr_data = command});
}

static bool find_features(unsigned ifindex, struct features *features)
{
	union {
		struct ethtool_sset_info head;
		char room[sizeof(struct ethtool_sset_info) + sizeof(uint32_t)];
	} count = {.room = ""};
	union {
		struct ethtool_gstrings head;
		char room[sizeof(struct ethtool_gstrings) + (size_t)FEATURES_MAX * ETH_GSTRING_LEN];
	} names = {.room = ""};

	count.head.cmd = ETHTOOL_GSSET_INFO;
	count.head.sset_mask = 1 << ETH_SS_FEATURES;
	names.head.cmd = ETHTOOL_GSTRINGS;
	names.head.string_set = ETH_SS_FEATURES;
	if (!ethtool(ifindex, &count) || count.head.data[0] > FEATURES_MAX ||
	    !ethtool(ifindex, &names))
		return false;
	features->blocks = (names.head.len + BLOCK_BITS - 1) / BLOCK_BITS;
	for (size_t i = 0; i < OH_COUNT(harmful); i++) {
		int *number = &features->numbers[i];

		*number = (int)names.head.len - 1;
		while (*number >= 0 &&
		       strncmp((char *)names.head.data + (size_t)*number * ETH_GSTRING_LEN,
			       harmful[i], ETH_GSTRING_LEN) != 0)
			--*number;
	}
	return true;
}

/* Which of the harmful ones are on. */
static unsigned get_features(unsigned ifindex, const struct features *features)
{
	union {
		struct ethtool_gfeatures head;
		char room[sizeof(struct ethtool_gfeatures) +
			  BLOCKS_MAX * sizeof(struct ethtool_get_features_block)];
	} state = {.room = ""};
	unsigned on = 0;

	state.head.cmd = ETHTOOL_GFEATURES;
	state.head.size = features->blocks;
	if (!ethtool(ifindex, &state))
		return 0;
	for (size_t i = 0; i < OH_COUNT(harmful); i++) {
		int number = features->numbers[i];

		if (number >= 0 &&
		    state.head.features[number / BLOCK_BITS].active >> number % BLOCK_BITS & 1)
			on |= 1 << i;
	}
	return on;
}

static void set_features(unsigned ifindex, const struct features *features, unsigned which, bool on)
{
	union {
		struct ethtool_sfeatures head;
		char room[sizeof(struct ethtool_sfeatures) +
			  BLOCKS_MAX * sizeof(struct ethtool_set_features_block)];
	} change = {.room = ""};

	change.head.cmd = ETHTOOL_SFEATURES;
	change.head.size = features->blocks;
	for (size_t i = 0; i < OH_COUNT(harmful); i++) {
		int number = features->numbers[i];
		struct ethtool_set_features_block *block;

		if (!(which >> i & 1))
			continue;
		block = &change.head.features[number / BLOCK_BITS];
		block->valid |= 1U << number % BLOCK_BITS;
		block->requested = on ? block->valid : 0;
	}
	ethtool(ifindex, &change);
}

struct offloads offloads_turn_off(const char *interface)
{
	unsigned ifindex = if_nametoindex(interface), before, after;
	struct features features;

	if (!find_features(ifindex, &features) || !(before = get_features(ifindex, &features)))
		return (struct offloads){ifindex};
	set_features(ifindex, &features, before, false);
	after = get_features(ifindex, &features);
	for (size_t i = 0; i < OH_COUNT(harmful); i++)
		if (after >> i & 1)
			log_warning("%s stays on for %s, so TCP or VLANs may fail; as root, try "
				    "`ethtool -K %s %s off`",
				    harmful[i], interface, interface, harmful[i]);
	return (struct offloads){ifindex, before & ~after};
}

void offloads_restore(struct offloads offloads)
{
	struct features features;

	if (offloads.turned_off && find_features(offloads.ifindex, &features))
		set_features(offloads.ifindex, &features, offloads.turned_off, true);
}

unsigned offloads_rx_queues(unsigned ifindex)
{
	struct ethtool_channels channels = {ETHTOOL_GCHANNELS};

	return ethtool(ifindex, &channels) ? channels.rx_count + channels.combined_count : 0;
}
