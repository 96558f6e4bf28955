/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/base/error.h"

#include <stdarg.h>
#include <stdio.h>

void oh_error_set(struct oh_error *error, const char *format, ...)
{
	int saved_errno = errno; /* oh_fail(error, errno, ...) reads it after this call */
	va_list args;

	if (!error)
		return;
	va_start(args, format);
	vsnprintf(error->message, sizeof(error->message), format, args);
	va_end(args);
	errno = saved_errno;
}

void oh_error_prefix(struct oh_error *error, const char *format, ...)
{
	struct oh_error context, cause;
	va_list args;

	if (!error)
		return;
	cause = *error;
	va_start(args, format);
	vsnprintf(context.message, sizeof(context.message), format, args);
	va_end(args);
	oh_error_set(error, "%s: %s", context.message, cause.message);
}
