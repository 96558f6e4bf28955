/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/base/number.h"

bool oh_parse_uint(const char *text, uint64_t max, uint64_t *value)
{
	uint64_t n = 0;

	do {
		unsigned digit = (unsigned char)*text - '0';

		if (digit > 9 || digit > max || n > (max - digit) / 10)
			return false;
		n = n * 10 + digit;
	} while (*++text);
	*value = n;
	return true;
}
