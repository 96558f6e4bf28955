/* SPDX-License-Identifier: BSD-3-Clause */
/* The client's half of `top`: each row fills the screen, or is appended if there is none. */
#include <stdio.h>
#include <termios.h>
#include <unistd.h>

#include "tools/cli/run.h"
#include "tools/cli/table.h"

#define FEW_INTERFACES 16
#define HOME_AND_CLEAR "\033[H\033[J"

static json_int_t count_of(json_t *rates, const char *key)
{
	return json_integer_value(json_object_get(rates, key));
}

/* A router can have thousands of VLANs. */
static bool is_one_of_many_idle(json_t *rows, json_t *row)
{
	return json_object_get(row, "interface") && json_array_size(rows) > FEW_INTERFACES &&
	       !count_of(row, "rx_pps") && !count_of(row, "tx_pps");
}

static void draw(json_t *rates)
{
	static const char *const sections[] = {"ports", "workers", "drops", "interfaces"};

	printf("Packets/s: %lld in, %lld out, %lld to the host, %lld dropped\n",
	       count_of(rates, "rx_pps"), count_of(rates, "tx_pps"), count_of(rates, "punted_pps"),
	       count_of(rates, "dropped_pps"));
	printf("Routes: %lld, %lld updates/s, backlog %lld   Memory: %lld MB\n\n",
	       count_of(rates, "routes"), count_of(rates, "updates_per_second"),
	       count_of(rates, "backlog"), count_of(rates, "resident_bytes") / 1000000);
	for (size_t i = 0; i < OH_COUNT(sections); i++) {
		json_t *rows = json_object_get(rates, sections[i]), *row;
		struct table table = {0};
		size_t index;

		json_array_foreach(rows, index, row)
			if (!is_one_of_many_idle(rows, row))
				table_add(&table, row);
		table_end(&table);
		if (json_array_size(rows))
			putchar('\n');
	}
}

/* Returns 1 while more is to come. */
static int take_line(const char *line, bool on_screen, struct oh_error *error)
{
	json_t *object;
	int result = 1;

	if (client_decode(line, &object, error) < 0)
		return -EPROTO;
	if (json_object_get(object, "ok")) {
		result = client_status(object, error);
	} else {
		fputs(on_screen ? HOME_AND_CLEAR : "", stdout);
		draw(object);
		fputs(on_screen ? "q leaves\n" : "", stdout);
	}
	json_decref(object);
	return result;
}

static int follow(struct client *client, bool on_screen, struct oh_error *error)
{
	int result = 1;

	while (result == 1) {
		char *line = client_take_line(client), key;

		if (line) {
			result = take_line(line, on_screen, error);
			continue;
		}
		result = client_pump(client, on_screen ? STDIN_FILENO : -1, error);
		if (result >= 0)
			result = result == 0 || (read(STDIN_FILENO, &key, 1) == 1 && key != 'q');
	}
	return result == -EINTR ? 0 : result;
}

int run_top(struct client *client, const char *line, struct oh_error *error)
{
	struct termios usual, by_key;
	bool on_screen = isatty(STDOUT_FILENO) && tcgetattr(STDIN_FILENO, &usual) == 0;
	int result = client_queue(client, line, error);

	if (result < 0)
		return result;
	client_catch_signals();
	if (on_screen) {
		by_key = usual;
		by_key.c_lflag &= ~(ICANON | ECHO);
		by_key.c_cc[VMIN] = 1;
		tcsetattr(STDIN_FILENO, TCSANOW, &by_key);
	}
	result = follow(client, on_screen, error);
	if (on_screen)
		tcsetattr(STDIN_FILENO, TCSANOW, &usual);
	return result;
}
