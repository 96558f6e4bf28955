/* SPDX-License-Identifier: BSD-3-Clause */
/* The vector form of the check for plain IPv4, which input.c uses where the CPU has AVX2. */
#pragma once

#include "app/datapath/batch.h"

/* The EtherType and the first byte of the IP header, as one little-endian load finds them. */
#define IPV4_START 0x450008 /* version 4, five words */
#define IPV4_START_MASK 0xffffff
#define IPV6_START 0x60dd86
#define IPV6_START_MASK 0xf0ffff

/*
 * If every frame is either plain IPv4 or of type IPv6, fills the empty `batch` with the former,
 * stores the latter in `others`, and returns their number. Else it returns -1, and `batch` is still
 * empty: taking some of a flow's packets ahead of the rest would reorder them.
 */
int input_take_ipv4_avx2(const struct dp_port *port, struct rte_mbuf *const *packets,
			 unsigned count, struct batch *batch, struct rte_mbuf **others);
