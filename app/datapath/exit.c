/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/exit.h"

const char *const drop_names[DROP_REASONS] = {
#define DROP(constant, name) name,
#include "app/datapath/drops.def"
#undef DROP
};

enum drop_reason exit_reason(unsigned exit)
{
	switch (exit) {
	case EXIT_CLASS + CLASS_FRAGMENT:
		return DROP_TOO_BIG;
	case EXIT_CLASS + CLASS_UNRESOLVED:
		return DROP_NO_NEIGHBOR;
	default:
		return exit_kind(exit) == EXIT_CLASS ? DROP_PUNT_POLICED : exit & EXIT_DETAIL;
	}
}

enum exception_class exit_class(unsigned exit)
{
	switch (exit) {
	case EXIT_ANSWER + DROP_TTL_EXPIRED:
		return CLASS_TIME_EXCEEDED;
	case EXIT_ANSWER + DROP_TOO_BIG:
		return CLASS_TOO_BIG;
	default:
		return exit_kind(exit) == EXIT_ANSWER ? CLASS_UNREACHABLE : exit & EXIT_DETAIL;
	}
}
