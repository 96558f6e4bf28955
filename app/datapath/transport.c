/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/transport.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

bool transport_is_ping(const struct transport *transport, enum oh_family family)
{
	return transport->protocol == icmp_protocol(family) && !transport->fragment &&
	       ICMP_TYPE(transport->head) == (family == OH_IPV4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST);
}

/* A type that we do not know may be an error, and two routers must not answer each other. */
static bool is_query(enum oh_family family, uint8_t type)
{
	if (family == OH_IPV6) /* RFC 4443 2.4 (e.1, e.2) */
		return type & ICMP6_INFOMSG_MASK && type != ND_REDIRECT;
	return type == ICMP_ECHOREPLY || type == ICMP_ECHO ||
	       (type >= ICMP_TIMESTAMP && type <= ICMP_ADDRESSREPLY);
}

bool transport_may_answer(const struct transport *transport, enum oh_family family)
{
	/* RFC 1812 4.3.2.7: a later fragment does not show what it carries, */
	if (transport->later_fragment)
		return false;
	/* and no error is sent about an error. */
	return transport->protocol != icmp_protocol(family) ||
	       (transport->has_head && is_query(family, ICMP_TYPE(transport->head)));
}
