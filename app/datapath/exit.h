/* SPDX-License-Identifier: BSD-3-Clause */
/* Every packet ends at an exit: a port, a drop reason, or a class of the exception thread. */
#pragma once

#include "app/datapath/class.h"

enum drop_reason {
#define DROP(constant, name) DROP_##constant,
#include "app/datapath/drops.def"
#undef DROP
	DROP_REASONS,
	DROP_NONE = DROP_REASONS,
};

extern const char *const drop_names[DROP_REASONS];

/* An exit is a byte: a kind, plus its detail. */
enum {
	EXIT_NONE = 0,	    /* nothing has stopped the packet yet */
	EXIT_PORT = 0x20,   /* + the port */
	EXIT_DROP = 0x40,   /* + the reason */
	EXIT_ANSWER = 0x60, /* + the reason: a drop that earns an ICMP error */
	EXIT_CLASS = 0x80,  /* + the class: the exception thread delivers or forwards it */
	EXIT_DETAIL = 0x1f,

	EXIT_HOST = EXIT_CLASS + CLASS_COUNT, /* IP for the router, until its class is known */
	EXIT_NO_PACKET = 0xff,		      /* of the lanes past a vector's end */
};

_Static_assert(DROP_REASONS <= EXIT_DETAIL + 1, "a reason is an exit's detail");

static inline unsigned exit_kind(unsigned exit)
{
	return exit & ~EXIT_DETAIL;
}

static inline bool exit_is_to_host(unsigned exit)
{
	return exit >= EXIT_CLASS && exit <= EXIT_CLASS + CLASS_OTHER;
}

/* Whether the exception thread needs to know where the packet was going. */
static inline bool exit_has_path(unsigned exit)
{
	return exit == EXIT_CLASS + CLASS_FRAGMENT || exit == EXIT_CLASS + CLASS_UNRESOLVED ||
	       exit == EXIT_ANSWER + DROP_TOO_BIG;
}

/* What a packet that is not on its way to a port is counted as, if it goes no further. */
enum drop_reason exit_reason(unsigned exit);
/* For EXIT_ANSWER and EXIT_CLASS. */
enum exception_class exit_class(unsigned exit);
