/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <rte_log.h>

#define LOG_LINE_MAX 1024

static _Thread_local char dpdk_message[256];
static _Thread_local bool has_dpdk_message;

static void emit(const char *level, const char *text)
{
	char line[4 * LOG_LINE_MAX], *at = line;

	for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
		if (*c < ' ' || *c == 0x7f)
			at += sprintf(at, "\\x%02x", *c);
		else
			*at++ = *c;
	}
	*at = '\0';
	fprintf(stderr, "onehopd: %s%s\n", level, line);
}

static void emit_formatted(const char *level, const char *format, va_list args)
{
	char text[LOG_LINE_MAX];

	vsnprintf(text, sizeof(text), format, args);
	emit(level, text);
}

void log_info(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	emit_formatted("", format, args);
	va_end(args);
}

void log_warning(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	emit_formatted("warning: ", format, args);
	va_end(args);
}

void log_error(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	emit_formatted("error: ", format, args);
	va_end(args);
}

/*
 * Drivers complain that they cannot reach secondary processes, of which there are none; and the EAL
 * of each size of huge page that is not in use, where onehopd has its own words for having none.
 * oh_dev_probe() gets round the limit on arguments.
 */
static bool is_noise(const char *line)
{
	return strstr(line, "mp action callback") || strstr(line, "req to secondary") ||
	       strstr(line, "kB hugepages reported") || strstr(line, "devargs truncated");
}

static ssize_t write_dpdk_message(void *cookie OH_UNUSED, const char *data, size_t size)
{
	char text[LOG_LINE_MAX], *rest = text, *line;

	snprintf(text, sizeof(text), "%.*s", (int)size, data);
	while ((line = strsep(&rest, "\n"))) {
		if (!*line || is_noise(line))
			continue;
		emit("dpdk: ", line);
		if (!has_dpdk_message)
			snprintf(dpdk_message, sizeof(dpdk_message), "%s", line);
		has_dpdk_message = true;
	}
	return size;
}

void log_adopt_dpdk(void)
{
	/* DPDK flushes after each message, so the write comes from the thread that logged. */
	rte_openlog_stream(
		fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_dpdk_message}));
}

const char *log_take_dpdk_message(void)
{
	bool had = has_dpdk_message;

	has_dpdk_message = false;
	return had ? dpdk_message : "";
}
