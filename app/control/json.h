/* SPDX-License-Identifier: BSD-3-Clause */
/* Small additions to jansson. */
#pragma once

#include <jansson.h>
#include <stdint.h>

/* A JSON string of any text; bytes that are not UTF-8 become U+FFFD. */
json_t *json_text(const char *text);
/* A real, to three decimals. */
json_t *json_rounded(double value);

void json_set_text(json_t *object, const char *key, const char *text);
void json_set_count(json_t *object, const char *key, uint64_t count);
