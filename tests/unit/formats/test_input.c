/* SPDX-License-Identifier: BSD-3-Clause */
#include <archive.h>
#include <archive_entry.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/mem.h"
#include "lib/base/random.h"
#include "lib/formats/lines.h"
#include "tests/unit/unit.h"

#define ROOM ((size_t)1 << 20)

static const int filters[] = {ARCHIVE_FILTER_GZIP, ARCHIVE_FILTER_BZIP2, ARCHIVE_FILTER_XZ,
			      ARCHIVE_FILTER_ZSTD};
static char text[ROOM], packed[ROOM], got[ROOM];
static struct oh_error error;

/* Reads every line into `got`, each followed by "|". */
static int read_lines(const void *data, size_t size)
{
	struct oh_lines lines = {0};
	char *line, *end = got;
	int rc = oh_input_open_memory(data, size, "f", &lines.input, &error);

	*end = '\0';
	if (rc < 0)
		return rc;
	while ((rc = oh_lines_next(&lines, &line, &error)) > 0)
		end = stpcpy(stpcpy(end, line), "|");
	oh_input_close(lines.input);
	return rc;
}

#define READ(literal) read_lines(literal, sizeof(literal) - 1)
#define assert_lines(literal, expected)             \
	do {                                        \
		assert_ok(READ(literal), &error);   \
		assert_string_equal(got, expected); \
	} while (0)

static size_t pack(int filter, const void *data, size_t size, char *out)
{
	struct archive *archive = archive_write_new();
	struct archive_entry *entry = archive_entry_new();
	size_t used;

	archive_write_add_filter(archive, filter);
	archive_write_set_format_raw(archive);
	archive_write_set_filter_option(archive, NULL, "compression-level", "1");
	archive_write_set_bytes_in_last_block(archive, 1);
	assert_int_equal(archive_write_open_memory(archive, out, ROOM / 2, &used), ARCHIVE_OK);
	archive_entry_set_filetype(entry, AE_IFREG);
	assert_int_equal(archive_write_header(archive, entry), ARCHIVE_OK);
	assert_int_equal(archive_write_data(archive, data, size), size);
	archive_write_free(archive);
	archive_entry_free(entry);
	return used;
}

/* Fills `text` with lines of eight digits. */
static size_t make_text(size_t lines)
{
	struct oh_rng rng = {7};

	for (size_t i = 0; i < lines; i++)
		sprintf(text + 9 * i, "%08u\n", oh_rng_below(&rng, 100000000));
	return 9 * lines;
}

static void assert_whole_lines_of_text(void)
{
	size_t size = strlen(got);

	assert_int_equal(size % 9, 0);
	for (size_t i = 0; i < size; i += 9)
		assert_memory_equal(got + i, text + i, 8);
}

TEST(every_line_end_and_encoding_gives_the_same_lines)
{
	assert_lines("", "");
	assert_lines("a\n\nb\n", "a||b|");
	assert_lines("a\r\n\r\nb\r\n", "a||b|");
	assert_lines("a\r\rb\r", "a||b|");
	assert_lines("a\n\nb", "a||b|");
	assert_lines("a\r\n\r\nb\x1a", "a||b|");
	assert_lines("\xef\xbb\xbfx\n\xef\xbb\xbfy\n", "x|y|");
	assert_lines("\xff\xfex\0\r\0\n\0\xe9\0\x3d\xd8\x00\xde", "x|\xc3\xa9\xf0\x9f\x98\x80|");
	assert_lines("\xfe\xff\0x\0\n\x20\xac\xdc\x00", "x|\xe2\x82\xac\xef\xbf\xbd|");
	assert_lines("x\0\n\0y\0", "x|y|");
	assert_lines("\0x\0\n\0y", "x|y|");
	assert_int_equal(READ("\xff\xfex\0\n\0y"), -EIO);
	assert_string_equal(got, "x|");
}

TEST(line_ends_may_straddle_reads)
{
	size_t size = make_text(40000), wide = 0;

	for (size_t i = 0; i < size; i++) {
		if (text[i] == '\n' && i % 7)
			wide += sprintf(packed + wide, "\r") + 1;
		wide += sprintf(packed + wide, "%c", text[i]) + 1;
	}
	assert_ok(read_lines(packed, wide), &error);
	assert_int_equal(strlen(got), size);
	assert_whole_lines_of_text();
}

TEST(what_is_not_text_is_named)
{
	assert_int_equal(READ("\n <!DOCTYPE html>\n<title>404 Not Found</title>"), -EILSEQ);
	assert_string_equal(error.message,
			    "f:1: this is an HTML page, '404 Not Found'; did the download fail?");
	assert_int_equal(READ("one\ntw\0o\n"), -EILSEQ);
	assert_string_equal(error.message, "f:2: this is binary data, not text");
	assert_int_equal(READ("PK\x03\x04...."), -EILSEQ);
	assert_non_null(strstr(error.message, "zip"));
	memset(text, 'x', ROOM);
	assert_ok(read_lines(text, OH_LINE_MAX), &error);
	assert_int_equal(read_lines(text, ROOM), -EMSGSIZE);
	assert_string_equal(error.message, "f:1: the line is longer than 65536 bytes");
}

TEST(compressed_streams_unpack_alone_joined_or_empty)
{
	size_t size = make_text(20000);

	for (size_t i = 0; i < OH_COUNT(filters); i++) {
		size_t used = pack(filters[i], text, 1000, packed);

		used += pack(filters[i], text + 1000, size - 1000, packed + used);
		assert_ok(read_lines(packed, used), &error);
		assert_int_equal(strlen(got), size);
		assert_whole_lines_of_text();
		assert_ok(read_lines(packed, pack(filters[i], "", 0, packed)), &error);
		assert_string_equal(got, "");
	}
}

TEST(a_cut_is_an_error_and_gives_no_half_line)
{
	for (size_t lines = 10; lines <= 30000; lines *= 3000) {
		size_t size = make_text(lines);

		for (size_t i = 0; i < OH_COUNT(filters); i++) {
			size_t used = pack(filters[i], text, size, packed);

			for (size_t cut = used - 1; cut >= 6; cut -= OH_MIN(cut, 1 + lines / 2)) {
				assert_int_equal(read_lines(packed, cut), -EIO);
				assert_non_null(strstr(error.message, "cut off"));
				assert_whole_lines_of_text();
			}
		}
	}
}

TEST(a_wrong_gzip_checksum_is_an_error)
{
	size_t used = pack(ARCHIVE_FILTER_GZIP, text, make_text(100), packed);

	packed[used - 6] ^= 1;
	assert_int_equal(read_lines(packed, used), -EIO);
	assert_non_null(strstr(error.message, "the gzip data is damaged"));
}

TEST(a_bomb_is_refused_early)
{
	struct oh_input *input;
	size_t member, used;
	ssize_t have;
	char *bytes;

	memset(text, '\n', ROOM);
	member = pack(ARCHIVE_FILTER_ZSTD, text, ROOM, packed);
	for (used = member; used + member <= ROOM; used += member)
		memcpy(packed + used, packed, member);
	assert_ok(oh_input_open_memory(packed, used, "f", &input, &error), &error);
	while ((have = oh_input_peek(input, 1, &bytes, &error)) > 0)
		oh_input_skip(input, have);
	assert_int_equal(have, -EFBIG);
	assert_in_range(oh_input_offset(input), OH_INPUT_RATIO_FROM, OH_INPUT_RATIO_FROM + ROOM);
	oh_input_close(input);
}

TEST(only_regular_files_are_opened_by_name)
{
	char directory[] = "/tmp/onehop-test-XXXXXX", path[64];
	struct oh_input *input;

	assert_non_null(mkdtemp(directory));
	snprintf(path, sizeof(path), "%s/fifo", directory);
	assert_int_equal(oh_input_open(path, &input, &error), -ENOENT);
	assert_int_equal(mkfifo(path, 0600), 0);
	assert_int_equal(oh_input_open(path, &input, &error), -ESPIPE);
	assert_non_null(strstr(error.message, "fifo is a pipe"));
	assert_int_equal(oh_input_open(directory, &input, &error), -EISDIR);
	unlink(path);
	rmdir(directory);
}

TEST(a_line_from_a_pipe_is_not_held_back)
{
	struct oh_lines lines = {0};
	int ends[2];
	char *line;

	assert_int_equal(pipe(ends), 0);
	assert_ok(oh_input_open_fd(ends[0], "pipe", &lines.input, &error), &error);
	assert_int_equal(write(ends[1], "a\nb\r\n", 5), 5);
	assert_int_equal(oh_lines_next(&lines, &line, &error), 1);
	assert_true(oh_lines_ready(&lines));
	assert_int_equal(oh_lines_next(&lines, &line, &error), 1);
	assert_string_equal(line, "b");
	assert_false(oh_lines_ready(&lines));
	close(ends[1]);
	assert_int_equal(oh_lines_next(&lines, &line, &error), 0);
	oh_input_close(lines.input);
	close(ends[0]);
}

TEST(any_allocation_may_fail)
{
	int rc = -ENOMEM;

	for (long allowed = 0; rc < 0; allowed++) {
		oh_mem_fail_after(allowed);
		rc = READ("x\0\n\0y\0");
		assert_int_equal(rc, oh_mem_has_failed() ? -ENOMEM : 0);
	}
	oh_mem_fail_after(-1);
	assert_string_equal(got, "x|y|");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_line_end_and_encoding_gives_the_same_lines),
		cmocka_unit_test(line_ends_may_straddle_reads),
		cmocka_unit_test(what_is_not_text_is_named),
		cmocka_unit_test(compressed_streams_unpack_alone_joined_or_empty),
		cmocka_unit_test(a_cut_is_an_error_and_gives_no_half_line),
		cmocka_unit_test(a_wrong_gzip_checksum_is_an_error),
		cmocka_unit_test(a_bomb_is_refused_early),
		cmocka_unit_test(only_regular_files_are_opened_by_name),
		cmocka_unit_test(a_line_from_a_pipe_is_not_held_back),
		cmocka_unit_test(any_allocation_may_fail),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
