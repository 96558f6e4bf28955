/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include <jansson.h>

/* Appends Linux's interfaces, as rows like those of `snmp show`. Returns 0 or a negative errno. */
int links_list(json_t *listing);

/* Adds a row's speed, which takes a further question. */
void link_add_speed(json_t *row);
