/* SPDX-License-Identifier: BSD-3-Clause */
/* The inside of blocklist.h. */
#pragma once

#include "app/features/blocklist/blocklist.h"
#include "app/router/state.h"

int sets_start(struct router *router, struct oh_error *error);
void sets_stop(void);
/* Tells workers where the lists that are held now lie. */
void sets_settle(struct router *router);
bool set_is_held(const char *name);
int set_hold(const char *name, address_set_id *id, struct oh_error *error);
const char *set_name(address_set_id id);
