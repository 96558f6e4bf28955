/* SPDX-License-Identifier: BSD-3-Clause */
/* Changing a sheet. It refers to its entries, and does not own them. */
#pragma once

#include "lib/classify/heap.h"

/* `*sheet` is 0 or has room, and may move. False without memory; nothing has then changed. */
bool oh_sheet_add(struct oh_space *space, oh_ref *sheet, oh_ref entry);

void oh_sheet_remove(struct oh_space *space, oh_ref sheet, oh_ref entry);

void oh_sheet_free(struct oh_space *space, oh_ref sheet);
