/* SPDX-License-Identifier: BSD-3-Clause */
/* The packet that `route get` asks about. */
#pragma once

#include "app/command/command.h"
#include "lib/base/addr.h"

#define PACKET_ROOM UINT16_MAX

/* Writes one that has the command's fields. Its checksums are not looked at. */
int packet_write(const struct command *command, const struct oh_addr *source,
		 const struct oh_addr *destination, uint8_t ip[PACKET_ROOM],
		 struct oh_error *error);
